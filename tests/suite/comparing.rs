//! Comparisons of one's own policies, and stopping long work.

use lqac::control::Policy;
use lqac::simulate::{Algorithm, Cancellation, Comparison, Engine, Metric, Search, Simulation};
use lqac::verify::Verifier;
use lqac::{Error, Matrix, Scenario};

use crate::support::{column, seed};

/// A policy that applies one gain for ever.
struct Constant(Matrix);

impl Policy for Constant {
    fn input(&mut self, state: &[f64], _: &[f64]) -> lqac::Result<Vec<f64>> {
        Ok((&self.0 * column(state)).col_as_slice(0).to_vec())
    }
}

/// Two policies that take turns at being the worse differ only by chance. A t of 2.02 is the 5% point.
#[test]
fn a_gap_is_significant_only_beyond_its_sampling_error() {
    let plant = Scenario::stable().with_runs(40).unwrap().with_horizon(200).unwrap().with_seed(seed());
    let gain = |is_poor: bool| Ok(Constant(f64::from(!is_poor) * plant.lqr().gain()));
    let gap = |is_poor: fn(usize) -> bool| {
        let both = Comparison::new(&plant).with_policy("even", |run| gain(run % 2 == 0));
        both.with_policy("other", move |run| gain(is_poor(run))).run().unwrap()[1].behind_best.unwrap()
    };
    let (by_chance, real) = (gap(|run| run % 2 == 1), gap(|_| true));
    assert!(
        !by_chance.is_significant && by_chance.mean < 2.02 * by_chance.se && by_chance.share_worse == 0.5
    );
    assert!(real.is_significant && real.mean > 2.02 * real.se && real.share_worse == 0.5, "{real:?}");
}

#[test]
fn a_local_policy_stays_on_the_calling_thread_and_meets_the_same_noise() {
    let plant = Scenario::stable().with_runs(9).unwrap().with_horizon(100).unwrap();
    let (caller, made) = (std::thread::current().id(), std::cell::Cell::new(0));
    let make = |_| {
        made.set(made.get() + usize::from(std::thread::current().id() == caller));
        Ok(Constant(Matrix::zeros(1, 2)))
    };
    let standings =
        Comparison::new(&plant).with(Algorithm::Fixed).run_with_local_policy("own", make).unwrap();
    let alone = Simulation::new(&plant).run_local_policy(make).unwrap().values(100, Metric::Regret).unwrap();
    assert_eq!((made.get(), standings.len()), (18, 2));
    assert!(standings.iter().all(|standing| standing.values(100, Metric::Regret).unwrap() == alone));
}

#[test]
fn long_work_ends_when_it_is_cancelled() {
    let plant = Scenario::stable().with_runs(8).unwrap().with_horizon(1_000_000_000).unwrap();
    type Work<'a> = dyn Fn(&Cancellation, &(dyn Fn(u64) + Sync)) -> Option<Error> + 'a;
    let is_cancelled = |work: &Work<'_>| {
        let cancellation = Cancellation::new();
        matches!(work(&cancellation, &|_| cancellation.cancel()), Some(Error::Cancelled))
    };
    for engine in [Engine::Batch, Engine::Reference] {
        assert!(is_cancelled(&|stop, progress| {
            Simulation::new(&plant).engine(engine).cancellable(stop).on_progress(progress).run().err()
        }));
    }
    assert!(is_cancelled(&|stop, progress| {
        Comparison::new(&plant).with(Algorithm::Auto).cancellable(stop).on_progress(progress).run().err()
    }));
    assert!(is_cancelled(&|stop, _| {
        Verifier::new(&plant)
            .only(&["theorem-1"])
            .cancellable(stop)
            .on_progress(&|_| stop.cancel())
            .run()
            .err()
    }));
    assert!(is_cancelled(&|stop, progress| {
        progress(0);
        Search::new(&plant).cancellable(stop).add(1.0, 0.5).err()
    }));
}

#[test]
fn tuning_finds_constants_that_can_be_typed_again_and_leaves_auto_alone() {
    let plant = Scenario::built_in("chain")
        .unwrap()
        .with_runs(20)
        .unwrap()
        .with_horizon(300)
        .unwrap()
        .with_seed(seed());
    let all = || {
        [Algorithm::Auto, Algorithm::Stepwise, Algorithm::Greedy]
            .into_iter()
            .fold(Comparison::new(&plant), Comparison::with)
    };
    let (plain, tuned) = (all().run().unwrap(), all().tuned().run().unwrap());
    let excess = |standing: &lqac::simulate::Standing| standing.summary(300, Metric::Excess).unwrap().median;
    for standing in &tuned {
        let own = plain.iter().find(|own| standing.label.starts_with(&own.label)).unwrap();
        let Some(specification) = &standing.tuned else {
            assert_eq!((standing.label.as_str(), excess(standing)), ("auto", excess(own)));
            continue;
        };
        let choice: lqac::io::PolicyChoice = specification.parse().unwrap();
        let again = Comparison::new(&plant).with_configured(|plant| choice.apply(plant)).run().unwrap();
        assert_eq!(excess(&again[0]), excess(standing));
        assert!(
            standing.label.ends_with("(tuned on the truth)") && excess(standing) < excess(own),
            "{specification}"
        );
    }
}

/// Dividing the noise and the first state by 1024 divides every cost by its square.
#[test]
fn on_a_track_no_policy_depends_on_the_scale_of_the_noise() {
    let folder = crate::support::binary::Folder::new();
    for track in ["warm", "prior", "cold", "unstable"] {
        let medians = [1.0, 1.0 / 1024.0].map(|sigma: f64| {
            folder.write(
                "plant.toml",
                format!("[system]\nA = [[0.8, 0.1], [0, 0.8]]\nB = [0, 1]\nsigma = {sigma}"),
            );
            let flags = "--runs 4 --horizon 100 --at 100 --format csv";
            let policies =
                "auto,greedy,nominal,ofu,ts,stabl,ir-lqr,cec-pe,laglq,rbmle,circuit-breaker,deepo,oslo,sls";
            let table =
                folder.run(&format!("compare plant.toml --track {track} --policies {policies} {flags}"));
            let rows = table.succeeds().out;
            let cells =
                rows.lines().map(|row| row.split(',').collect::<Vec<_>>()).filter(|row| row[3] == "excess");
            let median =
                |row: Vec<&str>| (row[1].to_owned(), row[7].parse::<f64>().unwrap() / (sigma * sigma));
            cells.map(median).collect::<std::collections::BTreeMap<_, _>>()
        });
        assert_eq!(medians[0].len(), 14);
        for (policy, median) in &medians[0] {
            assert!((medians[1][policy] / median - 1.0).abs() < 1e-3, "{policy} on {track}: {medians:?}");
        }
    }
}

#[test]
fn the_time_of_the_updates_adds_up() {
    let plant = Scenario::stable().with_runs(2).unwrap().with_horizon(100).unwrap();
    let conduct =
        Comparison::new(&plant).on_track(lqac::compare::Track::Warm).with(Algorithm::Greedy).run().unwrap()
            [0]
        .conduct;
    assert!(conduct.updates > 0 && conduct.update_seconds > 0.0, "{conduct:?}");
}
