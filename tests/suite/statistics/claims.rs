//! The checks behind `lqac verify`, and their negative controls.

use lqac::simulate::Algorithm;
use lqac::verify::Verdict::{Converging, Fails, Holds, Inconclusive, NotApplicable};
use lqac::verify::{Claim, RESOLUTION, Slip, Verdict, Verifier, claim_ids, conjecture_ids, settle};
use lqac::{Error, Scenario, Schedule};

use crate::support::plants::drawn;
use crate::support::{repository, scenario_from, seed};
use lqac::simulate::generate::Family;

/// Every limit arrives within 8192 steps here. See the file for why.
fn fast() -> Scenario {
    scenario_from(&std::fs::read_to_string(repository("examples/fast.toml")).unwrap())
}

fn verify(scenario: &Scenario) -> Vec<Claim> {
    Verifier::new(&scenario.clone().with_seed(seed())).run().unwrap()
}

#[track_caller]
fn assert_verdicts(claims: &[Claim], expected: impl Fn(&str) -> &'static [Verdict]) {
    let wrong: Vec<&Claim> =
        claims.iter().filter(|claim| !expected(claim.id).contains(&claim.verdict)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn where_convergence_is_fast_every_claim_holds() {
    let claims = verify(&fast());
    assert_eq!(claims.len(), claim_ids().count());
    assert_verdicts(&claims, |_| &[Holds]);
    // The budget of docs/testing.md counts on this.
    assert!(claims.iter().map(|claim| claim.evidence.len()).sum::<usize>() <= 500);
}

#[test]
fn on_the_papers_systems_observable_claims_hold_and_parametric_ones_converge() {
    for scenario in [Scenario::stable(), Scenario::unstable()] {
        assert_verdicts(&verify(&scenario), |id| match id {
            "theorem-1" | "theorem-2" | "theorem-3" | "theorem-4" | "corollary-1" | "corollary-2" => {
                &[Converging]
            }
            "remark-1" | "remark-2" | "lemma-12" | "lemma-13" => &[Converging],
            "safeguards" | "beta-one" | "theorem-4-next-state" => &[Holds, Converging],
            _ => &[Holds],
        });
    }
}

#[test]
fn every_slip_fails_the_claims_that_it_changes() {
    let scenario = fast();
    let verifier = Verifier::new(&scenario);
    for &slip in Slip::ALL {
        let claims = verifier.clone().with_slip(slip).only(slip.claims()).run().unwrap();
        assert_eq!(claims.len(), slip.claims().len());
        assert!(
            claims.iter().all(|claim| claim.verdict == Fails),
            "{slip:?}: {:#?}",
            claims.iter().find(|claim| claim.verdict != Fails)
        );
        // The simulation itself must object, not only the far limit.
        for claim in
            claims.iter().filter(|claim| claim.evidence.iter().any(|item| item.name.contains("statement:")))
        {
            assert!(
                claim.evidence.iter().any(|item| item.name.contains("statement:") && !item.passes()),
                "{slip:?}: {claim:#?}"
            );
        }
    }
}

#[test]
fn every_claim_has_a_negative_control() {
    for id in claim_ids() {
        assert!(Slip::ALL.iter().any(|slip| slip.claims().contains(&id)), "{id}");
    }
    assert!(matches!(Verifier::new(&fast()).only(&["theorem-9"]).run(), Err(Error::UnknownClaim { .. })));
}

#[test]
fn a_broken_assumption_is_named() {
    let small = |scenario: Scenario| scenario.with_runs(20).unwrap().with_horizon(200).unwrap();
    let limited = |c_x: f64, c_k: f64| {
        let settings = Scenario::unstable()
            .settings()
            .clone()
            .with_state_limit(c_x)
            .unwrap()
            .with_gain_limit(c_k)
            .unwrap();
        Scenario::unstable().with_settings(settings).unwrap()
    };
    let schedule = |beta, alpha| Scenario::stable().with_schedule(Schedule::new(1.0, beta, alpha).unwrap());
    for (scenario, id, reason) in [
        (schedule(0.5, 0.0), "theorem-2", "alpha > 3/2"),
        (limited(1.0, 5.0), "theorem-1", "|K| = 5.2369"),
        (limited(f64::INFINITY, 9.0), "corollary-3", "finite c_x"),
        (Scenario::stable().with_algorithm(Algorithm::Thompson), "remark-1", "Thompson"),
        (scenario_from("[system]\nA=0.5\nB=1\n[cost]\nQ=0"), "theorem-3", "Q positive definite"),
        (scenario_from("[system]\nA=[[0,1],[0,0.5]]\nB=[0,1]"), "corollary-4", "full rank"),
        (schedule(1.0, 0.0), "corollary-1", "exploration that fades"),
    ] {
        let claims = Verifier::new(&small(scenario)).only(&[id, "fazel-lemma"]).run().unwrap();
        assert!(claims[0].verdict == NotApplicable && claims[0].reason.contains(reason), "{:#?}", claims[0]);
        assert_eq!(claims[1].verdict, Holds);
    }
}

#[test]
fn too_little_data_decides_nothing() {
    for (runs, horizon) in [(1, 1000), (99, 1000), (200, 1)] {
        let claims = verify(&fast().with_runs(runs).unwrap().with_horizon(horizon).unwrap());
        assert_verdicts(&claims, |id| match id {
            "riccati" | "fazel-lemma" | "regret-decomposition" | "state-expansion" => &[Holds],
            _ => &[Inconclusive],
        });
    }
}

#[test]
#[ignore = "it takes 20 seconds, and continuous integration runs it"]
fn slow_scenarios_never_fail() {
    for scenario in [
        Scenario::built_in("unstable-bad-k0").unwrap(),
        Scenario::stable().with_schedule(Schedule::new(0.01, 0.51, -2.0).unwrap()),
        scenario_from("[system]\nA=0.9995\nB=0.001\nx0=500\n[controller]\nbeta=1\nalpha=-0.001"),
        scenario_from("[system]\nA=[[0.9,1],[0,0.9]]\nB=[0,1]\nsigma=100\n[controller]\nbeta=0.99\nalpha=8"),
    ] {
        let claims = verify(&scenario.with_runs(400).unwrap().with_horizon(2000).unwrap());
        assert_verdicts(&claims, |_| &[Holds, Converging, Inconclusive]);
    }
}

#[test]
fn small_noise_does_not_refute_the_next_state() {
    let unstable = Scenario::unstable();
    let quiet = unstable.system().clone().with_sigma(0.01).unwrap();
    let scenario = Scenario::new(quiet, unstable.cost().clone(), unstable.settings().clone()).unwrap();
    let claims = Verifier::new(&scenario.with_horizon(2000).unwrap().with_seed(seed()))
        .only(&["theorem-4-next-state"])
        .run();
    assert_verdicts(&claims.unwrap(), |_| &[Converging]);
}

#[test]
fn too_few_runs_uphold_no_wrong_variance() {
    for (sigma, runs) in [(1.25, 200), (2.0, 100)] {
        let scenario = scenario_from(&format!(
            "[system]\nA=[[0.8,0.1],[0,0.8]]\nB=[0,1]\nsigma={sigma}\n[controller]\nc_k=5"
        ));
        let (scenario, slip) = (scenario.with_runs(runs).unwrap(), Slip::SigmaForVariance);
        assert_verdicts(&Verifier::new(&scenario).with_slip(slip).only(slip.claims()).run().unwrap(), |_| {
            &[Inconclusive, Fails]
        });
    }
    let check = |runs: usize| {
        Verifier::new(&fast().with_runs(runs).unwrap()).only(&["corollary-3"]).run().unwrap().remove(0)
    };
    let few = check(100);
    let needed = few.runs_needed.unwrap();
    assert!(few.verdict == Inconclusive && few.resolution.unwrap() > RESOLUTION, "{few:#?}");
    assert!(
        few.reason.contains(&format!("{needed} runs would do")) && check(needed).verdict == Holds,
        "{few:#?}"
    );
}

#[test]
fn an_inconclusive_verdict_names_the_constant_to_change() {
    let reason = |controller: &str| {
        let text = format!(
            "[system]\nA=0.9\nB=1\nsigma=30\n[controller]\n{controller}\n[experiment]\nruns=400\nhorizon=1000"
        );
        Verifier::new(&scenario_from(&text)).only(&["theorem-1"]).run().unwrap().remove(0).reason
    };
    for (controller, parts) in [
        ("c_x=1", ["K0 overrides", "raise c_x"]),
        ("c_x=100\nc_k=0.7\nK0=-0.54\ntau=0.1", ["times", "raise tau"]),
    ] {
        assert!(parts.iter().all(|part| reason(controller).contains(part)), "{}", reason(controller));
    }
}

#[test]
fn the_conjectures_are_decided_and_kept_apart() {
    let (scenario, ids) = (fast().with_horizon(2048).unwrap(), conjecture_ids().collect::<Vec<_>>());
    let claims = Verifier::new(&scenario).only(&ids[..2]).run().unwrap();
    assert!(claims.iter().all(|claim| claim.is_conjecture && claim_ids().all(|id| id != claim.id)));
    assert_verdicts(&claims, |id| if id == "conjecture-beta-half" { &[Fails] } else { &[Holds, Converging] });
}

/// The input reaches only the direction (1, 1), so the state's covariance has a condition near 10¹².
#[test]
fn rounding_leaves_no_gap_in_the_limit() {
    let text = "[system]\nA = [[0.5, 0.3], [0.1, 0.7]]\nB = [1, 1]\nsigma = 1e-3\n[controller]\ntau = 1e3\nbeta = 1\nalpha = 0";
    let theory = crate::support::scenario_from(text).theory().unwrap();
    for limit in [lqac::theory::Limit::Gram, lqac::theory::Limit::Estimation, lqac::theory::Limit::Prediction]
    {
        assert!(theory.gap(limit, f64::INFINITY).unwrap() < 1e-14, "{limit:?}");
    }
}

/// No claim fails on these generated scenarios.
fn sweep(numbers: std::ops::Range<u64>, runs: usize) {
    let failures = |number: u64| {
        let scenario = drawn(Family::Scheduled, number).with_runs(runs).unwrap();
        let failed: Vec<Claim> =
            verify(&scenario).into_iter().filter(|claim| claim.verdict == Fails).collect();
        if !failed.is_empty() {
            println!("{number}: {failed:#?}\n{}", lqac::io::ScenarioFile::format(&scenario));
        }
        failed.into_iter().map(move |claim| (number, claim.id))
    };
    assert_eq!(numbers.flat_map(failures).collect::<Vec<_>>(), []);
}

#[test]
fn generated_scenarios_never_fail() {
    sweep(0..3, 300);
}

#[test]
#[ignore = "takes half a minute"]
fn slow_more_generated_scenarios_never_fail() {
    sweep(3..10, 300);
}

#[test]
#[ignore = "takes half an hour"]
fn soak_500_generated_scenarios_never_fail() {
    sweep(0..500, 1000);
}

fn undecided(scenario: &Scenario) -> Vec<Claim> {
    let claims = verify(scenario);
    assert_verdicts(&claims, |_| &[Holds, Converging, Inconclusive, NotApplicable]);
    claims.into_iter().filter(|claim| claim.verdict == Inconclusive).collect()
}

#[test]
#[ignore = "takes minutes"]
fn soak_settling_decides_nine_generated_plants_in_ten() {
    let counts: Vec<usize> =
        (0..30).map(|number| undecided(&settle(&drawn(Family::Scheduled, number)).unwrap()).len()).collect();
    println!("inconclusive claims: {counts:?}");
    assert!(counts.iter().filter(|&&count| count > 1).count() <= 3);
}

/// The fast scenario with its first state multiplied by `unit`, and its second divided by it.
fn rescaled(unit: f64) -> Scenario {
    let (plain, [x, per_x]) =
        (fast(), [unit, unit.recip()].map(|unit| lqac::mat![[unit, 0.0], [0.0, unit.recip()]]));
    let (system, cost, largest) = (plain.system(), plain.cost(), unit.max(unit.recip()));
    let scaled = lqac::System::new(&x * system.a() * &per_x, &x * system.b()).unwrap();
    let scaled = scaled.with_noise_covariance(&(&x * system.noise_covariance() * &x)).unwrap();
    let settings = plain
        .settings()
        .clone()
        .with_state_limit(6.0 * largest)
        .unwrap()
        .with_gain_limit(0.05 * largest)
        .unwrap();
    Scenario::new(scaled, lqac::Cost::new(&per_x * cost.q() * &per_x, cost.r().clone()).unwrap(), settings)
        .unwrap()
        .with_seed(seed())
}

#[test]
fn in_any_units_the_identities_hold_and_their_slips_fail() {
    for scenario in [1e-4, 1e-2, 1e4].map(rescaled) {
        for scenario in [scenario.clone().with_algorithm(Algorithm::Auto), scenario] {
            for slip in [Slip::FlippedGain, Slip::DroppedInputWeight] {
                let verifier = Verifier::new(&scenario).only(slip.claims());
                assert_verdicts(&verifier.run().unwrap(), |_| &[Holds]);
                assert_verdicts(&verifier.with_slip(slip).run().unwrap(), |_| &[Fails]);
            }
        }
    }
}

#[test]
#[ignore = "it takes half a minute, and continuous integration runs it"]
fn slow_in_mixed_units_every_slip_fails_and_no_true_claim_does() {
    for scenario in [1e-4, 1e4].map(rescaled) {
        let verifier = Verifier::new(&scenario);
        assert_verdicts(&verifier.run().unwrap(), |_| &[Holds]);
        for &slip in Slip::ALL.iter().filter(|slip| slip.changes(&scenario)) {
            assert_verdicts(&verifier.clone().with_slip(slip).only(slip.claims()).run().unwrap(), |_| {
                &[Fails]
            });
        }
    }
}

#[test]
#[ignore = "it takes some seconds, and continuous integration runs it"]
fn slow_in_mixed_units_every_slip_in_a_region_of_auto_fails_it() {
    let regions = ["corollary-3", "corollary-4", "corollary-5", "chosen-input", "prediction-region"];
    for scenario in [1e-4, 1e4].map(rescaled) {
        let scenario = scenario.with_algorithm(Algorithm::Auto).with_horizon(2048).unwrap();
        let verifier = Verifier::new(&scenario);
        assert_verdicts(&verifier.clone().only(&regions).run().unwrap(), |_| &[Holds]);
        for &slip in Slip::ALL {
            let changed: Vec<&str> = regions.into_iter().filter(|id| slip.claims().contains(id)).collect();
            assert_verdicts(&verifier.clone().with_slip(slip).only(&changed).run().unwrap(), |_| &[Fails]);
        }
    }
}

/// c_k is a norm, so it does not hold back the gain on the state with large numbers, and a tenth of the runs start wildly.
#[test]
fn runs_that_start_wildly_do_not_shield_a_slip() {
    let scenario = rescaled(1e4).with_horizon(1024).unwrap().with_runs(2000).unwrap();
    let verifier = Verifier::new(&scenario).only(&["corollary-3"]);
    assert_verdicts(&verifier.run().unwrap(), |_| &[Holds, Inconclusive]);
    let claim = verifier.with_slip(Slip::SigmaForVariance).run().unwrap().remove(0);
    assert!(claim.verdict == Fails && claim.reason.starts_with("all but"), "{claim:#?}");
}

#[test]
fn a_slip_is_no_mistake_only_where_its_formula_agrees_with_the_right_one() {
    assert!(Slip::ALL.iter().all(|slip| slip.changes(&fast())));
    let constant = Scenario::stable().with_schedule(Schedule::new(1.0, 1.0, 0.0).unwrap());
    for slip in [Slip::SigmaForVariance, Slip::DroppedBeta, Slip::DividedByLog] {
        assert!(!slip.changes(&constant), "{slip:?}");
    }
}

/// The input is too dear to use, so the loop keeps its pole of 0.99 and remembers 100 steps.
#[test]
fn a_horizon_that_is_short_beside_the_loops_memory_is_named() {
    let text = "[system]\nA = 0.99\nB = 1\n[cost]\nR = 1e12\n[controller]\nbeta = 0.9\nalpha = 0\ntau = 10\nc_x = 1e6\nc_k = 1e-4";
    let scenario = scenario_from(text).with_runs(3000).unwrap().with_horizon(400).unwrap();
    let reason = Verifier::new(&scenario).only(&["theorem-1"]).run().unwrap().remove(0).reason;
    assert!(reason.ends_with("4 times the closed loop's memory; raise the horizon to 300000"), "{reason}");
}

#[test]
fn the_drawn_schedules_reach_both_edges_of_the_theorys_range() {
    let schedules: Vec<_> = (0..200).map(|k| drawn(Family::Scheduled, k).settings().schedule()).collect();
    assert!(schedules.iter().any(|schedule| schedule.beta() == 1.0 && schedule.alpha() < -1.0));
    assert!(schedules.iter().any(|schedule| schedule.beta() == 0.5 && schedule.alpha() > 1.5));
}
