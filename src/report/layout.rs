//! Fits text and tables to the width of the terminal, without ever breaking inside a number.

/// The width when there is no terminal to ask.
const USUAL_WIDTH: usize = 100;

/// Narrower than this, not even a name and one number fit side by side.
const LEAST_WIDTH: usize = 40;

/// A column of sentences is not squeezed below this width, since it would become hard to read.
const LEAST_TEXT_WIDTH: usize = 24;

const COLUMN_GAP: usize = 2;

/// `COLUMNS` if it is set, and otherwise the terminal's own width.
pub fn width() -> usize {
    let stated = std::env::var("COLUMNS").ok().and_then(|text| text.trim().parse().ok());
    let measured =
        || terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| usize::from(width.0));
    stated.or_else(measured).unwrap_or(USUAL_WIDTH).max(LEAST_WIDTH)
}

fn length(text: &str) -> usize {
    text.chars().count()
}

/// The pieces between which a line may break. An estimate stays with its error.
fn words(line: &str) -> Vec<String> {
    let glued = line.replace(" ± ", "\u{a0}±\u{a0}");
    glued.split(' ').map(|word| word.replace("\u{a0}±\u{a0}", " ± ")).collect()
}

/// One line as several of at most `width` characters, with its indentation. A longer word stays whole.
fn wrap_line(line: &str, width: usize) -> Vec<String> {
    let indent = &line[..line.len() - line.trim_start_matches(' ').len()];
    let mut lines: Vec<String> = Vec::new();
    for word in words(&line[indent.len()..]) {
        match lines.last_mut().filter(|last| length(last) + 1 + length(&word) <= width) {
            Some(last) => *last += &format!(" {word}"),
            None => lines.push(format!("{indent}{word}")),
        }
    }
    lines
}

/// The text with each line that is too long for the terminal broken between words.
pub fn wrapped(text: &str) -> String {
    let width = width();
    text.split('\n').flat_map(|line| wrap_line(line, width)).collect::<Vec<_>>().join("\n")
}

/// Rows of cells as a table that fits the terminal.
pub(super) fn aligned(cells: &[Vec<String>], to_the_right: &dyn Fn(usize) -> bool) -> String {
    aligned_within(cells, to_the_right, width())
}

/// Columns of sentences are wrapped first. If that is not enough, the columns are shown in several blocks, each
/// with the first column again.
fn aligned_within(cells: &[Vec<String>], to_the_right: &dyn Fn(usize) -> bool, room: usize) -> String {
    let count = cells.iter().map(Vec::len).min().unwrap_or(0);
    let widest = |j: usize, measure: &dyn Fn(&str) -> usize| {
        cells.iter().map(|row| measure(&row[j])).max().unwrap_or(0)
    };
    let mut widths: Vec<usize> = (0..count).map(|j| widest(j, &length)).collect();
    let right: Vec<bool> = (0..count).map(to_the_right).collect();
    let longest_word = |cell: &str| words(cell).iter().map(|word| length(word)).max().unwrap_or(0);
    let least: Vec<usize> =
        (0..count)
            .map(|j| {
                if right[j] {
                    widths[j]
                } else {
                    widest(j, &longest_word).max(LEAST_TEXT_WIDTH).min(widths[j])
                }
            })
            .collect();
    let mut blocks: Vec<Vec<usize>> = Vec::new();
    let span = |block: &[usize], widths: &[usize]| {
        block.iter().map(|&j| widths[j] + COLUMN_GAP).sum::<usize>() - COLUMN_GAP
    };
    for j in 0..count {
        let has_room =
            |block: &&mut Vec<usize>| block.len() < 2 || span(block, &least) + COLUMN_GAP + least[j] <= room;
        match blocks.last_mut().filter(has_room) {
            Some(block) => block.push(j),
            None => blocks.push(if j == 0 { vec![0] } else { vec![0, j] }),
        }
    }
    let mut texts = Vec::new();
    for block in blocks {
        for _ in room..span(&block, &widths) {
            let squeezable = block.iter().copied().filter(|&j| widths[j] > least[j]);
            let Some(j) = squeezable.max_by_key(|&j| widths[j]) else { break };
            widths[j] -= 1;
        }
        let row_text = |row: &Vec<String>| {
            let lines: Vec<Vec<String>> = block.iter().map(|&j| wrap_line(&row[j], widths[j])).collect();
            let line = |k: usize| {
                let padded = block.iter().zip(&lines).map(|(&j, lines)| {
                    let (text, width) = (lines.get(k).map_or("", String::as_str), widths[j].min(room));
                    if right[j] { format!("{text:>width$}") } else { format!("{text:<width$}") }
                });
                padded.collect::<Vec<_>>().join(&" ".repeat(COLUMN_GAP)).trim_end().to_string() + "\n"
            };
            (0..lines.iter().map(Vec::len).max().unwrap_or(0)).map(line).collect::<String>()
        };
        texts.push(cells.iter().map(row_text).collect::<String>());
    }
    texts.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(rows: &[&[&str]], room: usize) -> String {
        let cells: Vec<Vec<String>> =
            rows.iter().map(|row| row.iter().map(ToString::to_string).collect()).collect();
        aligned_within(&cells, &|j| rows[1][j].starts_with('1'), room)
    }

    #[test]
    fn a_wide_table_is_split_into_blocks_that_repeat_the_names() {
        let rows: [&[&str]; 2] = [&["", "a", "b", "c"], &["x", "1.25 ± 0.01", "100", "1.5"]];
        assert_eq!(table(&rows, 24), "             a    b    c\nx  1.25 ± 0.01  100  1.5\n");
        assert_eq!(table(&rows, 23), "             a    b\nx  1.25 ± 0.01  100\n\n     c\nx  1.5\n");
    }

    #[test]
    fn a_column_of_sentences_wraps_and_keeps_an_estimate_with_its_error() {
        let rows: [&[&str]; 2] = [&["id", "why"], &["x", "the estimate is now 1.25 ± 0.01 here"]];
        assert_eq!(table(&rows, 30), "id  why\nx   the estimate is now\n    1.25 ± 0.01 here\n");
    }
}
