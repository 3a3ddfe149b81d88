//! Random histories against the real server, judged after each step by a model of who may enter and what ends.
//!
//! `HISTORIES=N` and `SEED=N` choose them. A failure is shrunk to the steps that it needs.

mod administrators;
mod model;
mod people;
mod snapshot;
mod steps;
mod world;

use std::{collections::BTreeMap, env};

use self::{
    steps::{ACTIONS, Step, history},
    world::World,
};
use crate::support::on_shared_stores;

const STEPS: usize = 160;

struct Failure {
    broken: String,
    /// Each step that the server took up, with what came of it. The last one broke the rule.
    told: Vec<(Step, String)>,
}

/// Gives the steps that had an effect.
async fn run(steps: &[Step]) -> Result<Vec<Step>, Failure> {
    let (mut world, mut told, mut effective) = (World::start().await, Vec::new(), Vec::new());
    for step in steps {
        let Some(status) = world.take(*step).await else { continue };
        told.push((*step, status.to_string()));
        effective.extend((status < 300).then_some(*step));
        if let Some(broken) = world.judge().await {
            return Err(Failure { broken, told });
        }
    }
    Ok(effective)
}

/// Takes out ever shorter runs of steps, while the same rule still breaks.
async fn shrink(mut failure: Failure) -> Failure {
    let rule = |failure: &Failure| failure.broken.split(':').next().unwrap().to_owned();
    let mut width = failure.told.len().div_ceil(2);
    loop {
        let (mut at, before) = (0, failure.told.len());
        while at < failure.told.len() {
            let mut steps: Vec<Step> = failure.told.iter().map(|(step, _)| *step).collect();
            steps.drain(at..steps.len().min(at + width));
            match run(&steps).await {
                Err(smaller) if rule(&smaller) == rule(&failure) => failure = smaller,
                _ => at += width,
            }
        }
        if width == 1 && failure.told.len() == before {
            return failure;
        }
        width = width.div_ceil(2);
    }
}

#[tokio::test]
async fn random_histories_keep_the_rules() {
    let number = |name: &str, default: u64| env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, count) = (number("SEED", 1), number("HISTORIES", if on_shared_stores() { 3 } else { 16 }));
    let mut effects = BTreeMap::new();
    for seed in first..first + count {
        match run(&history(seed, STEPS)).await {
            Ok(effective) => effective.iter().for_each(|step| *effects.entry(step.action).or_insert(0) += 1),
            Err(failure) => {
                let Failure { broken, told } = shrink(failure).await;
                let lines: Vec<String> = told.iter().map(|(step, outcome)| format!("{step} -> {outcome}")).collect();
                panic!("SEED={seed} breaks {broken}\n{}", lines.join("\n"));
            }
        }
    }
    println!("steps that took effect: {effects:?}");
    let idle: Vec<_> = ACTIONS.iter().filter(|(action, _)| !effects.contains_key(action)).collect();
    // A few histories cannot reach every corner.
    assert!(idle.len() as u64 <= 80 / count, "never took effect: {idle:?}");
}
