//! Evenly spaced stretches of a log, in bounded memory. The checks of a fit are made on them.

/// The most numbers that are kept. That is 30,000 samples of one state and one input, on which the checks
/// see a correlation of 0.03 and take a few milliseconds.
const MOST_VALUES: usize = 60_000;

/// The samples in a stretch, which is many times the longest delay that is looked for.
const STRETCH: u64 = 1500;

/// However large a sample is, this many stretches are kept.
const FEWEST_STRETCHES: usize = 2;

#[derive(Clone, Debug)]
struct Piece {
    /// The number of its stretch in the log, and whether it goes on from the stretch before.
    stretch: u64,
    continues: bool,
    values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Excerpt {
    /// The length of a sample.
    size: usize,
    pieces: Vec<Piece>,
    values: usize,
    samples: u64,
    /// Every stretch whose number is a multiple of this power of two is kept.
    stride: u64,
    is_running: bool,
}

impl Excerpt {
    pub(crate) fn new(size: usize) -> Self {
        Self { size, pieces: Vec::new(), values: 0, samples: 0, stride: 1, is_running: false }
    }

    #[inline]
    pub(crate) fn push(&mut self, state: &[f64], input: &[f64]) {
        let (stretch, is_first) = (self.samples / STRETCH, self.samples.is_multiple_of(STRETCH));
        let continues = std::mem::replace(&mut self.is_running, true);
        self.samples += 1;
        if is_first
            && self.values >= MOST_VALUES.max(FEWEST_STRETCHES * STRETCH as usize * self.size)
            && stretch & (self.stride - 1) == 0
        {
            self.stride *= 2;
            self.pieces.retain(|piece| piece.stretch.is_multiple_of(self.stride));
            self.values = self.pieces.iter().map(|piece| piece.values.len()).sum();
        }
        if stretch & (self.stride - 1) == 0 {
            if is_first || !continues {
                self.pieces.push(Piece { stretch, continues, values: Vec::new() });
            }
            self.pieces
                .last_mut()
                .into_iter()
                .for_each(|piece| piece.values.extend(state.iter().chain(input)));
            self.values += self.size;
        }
    }

    pub(crate) fn end_run(&mut self) {
        self.is_running = false;
    }

    /// Each unbroken run that is kept, as its samples one after another.
    pub(crate) fn runs(&self) -> Vec<Vec<f64>> {
        let mut runs: Vec<Vec<f64>> = Vec::new();
        for piece in &self.pieces {
            match runs.last_mut().filter(|_| piece.continues && self.stride == 1) {
                Some(run) => run.extend(&piece.values),
                None => runs.push(piece.values.clone()),
            }
        }
        runs
    }
}
