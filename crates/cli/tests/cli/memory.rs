//! Executable memory: never writable, given back, and not always to be had.
//!
//! A seccomp filter binds one thread and the threads and processes that it starts, so a test can
//! refuse itself some protections without touching the other tests.

use std::process::Command;
use std::{env, fs, thread};

use gcl_api::{Engine, LoadOptions, Model, Outputs, SampleOptions};
use libc::{PROT_EXEC, PROT_WRITE, SYS_mmap, SYS_mprotect, SYS_pkey_mprotect};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

use crate::{Folder, Outcome, outcome};

/// Half of its samples fail, so that the exact code is compiled too.
const MODEL: &str = "
param x: Dimensionless(min: -1.0, max: 1.0) = -0.5;
node y: Dimensionless = sqrt(@x) * 3.0 + 1.0;
";
const NATIVE_COMMANDS: [&[&str]; 4] = [
    &["run", "m.gcl", "--jit"],
    &["run", "m.gcl", "--jit", "--cases", "cases.csv"],
    &["sample", "m.gcl", "-n", "100"],
    &["sweep", "m.gcl", "--over", "x:5"],
];

/// Runs `test` where those of `calls` that ask for all of `protection` meet `action`.
fn filtered(calls: &[i64], protection: i32, action: SeccompAction, test: impl FnOnce() + Send) {
    let bits = protection as u64;
    let asks =
        SeccompCondition::new(2, SeccompCmpArgLen::Dword, SeccompCmpOp::MaskedEq(bits), bits);
    let rule = SeccompRule::new(vec![asks.unwrap()]).unwrap();
    let rules = calls.iter().map(|&call| (call, vec![rule.clone()])).collect();
    let processor = env::consts::ARCH.try_into().unwrap();
    let filter = SeccompFilter::new(rules, SeccompAction::Allow, action, processor).unwrap();
    let program = BpfProgram::try_from(filter).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            seccompiler::apply_filter(&program).unwrap();
            test();
        });
    });
}

/// Runs `test` as a hardened service runs: programs load, but no page becomes executable later.
fn without_executable_memory(test: impl FnOnce() + Send) {
    filtered(&[SYS_mprotect], PROT_EXEC, SeccompAction::Errno(libc::EACCES as u32), test);
}

#[track_caller]
fn assert_evaluated(found: &Outcome) {
    let names_failure = [&found.stdout, &found.stderr].iter().any(|text| text.contains("sqrt"));
    assert!(found.code == 1 && names_failure, "{found:#?}");
}

fn folder() -> Folder {
    Folder::with(&[("m.gcl", MODEL), ("cases.csv", "x\n0.25\n-0.25\n")])
}

fn model(source: &str) -> Model {
    Model::from_source("m.gcl", source, &LoadOptions::default()).unwrap()
}

fn options(engine: Engine) -> SampleOptions {
    let mut options = SampleOptions::default();
    (options.samples, options.threads, options.engine) = (64, Some(1), engine);
    options
}

#[test]
fn no_page_is_writable_and_executable() {
    let (folder, calls) = (folder(), [SYS_mmap, SYS_mprotect, SYS_pkey_mprotect]);
    filtered(&calls, PROT_WRITE | PROT_EXEC, SeccompAction::KillProcess, || {
        for emitter in ["wide", "cranelift"] {
            for args in NATIVE_COMMANDS {
                assert_evaluated(&outcome(folder.command(args).env("GRAPHCAL_EMITTER", emitter)));
            }
        }
    });
}

#[test]
fn commands_point_to_the_interpreter_which_works() {
    let folder = folder();
    without_executable_memory(|| {
        for args in NATIVE_COMMANDS.into_iter().chain([&["bench", "m.gcl"][..]]) {
            folder.run(args).assert_refused(&["refuses executable memory", "use the interpreter"]);
        }
        for args in NATIVE_COMMANDS {
            let mut args: Vec<_> = args.iter().copied().filter(|&arg| arg != "--jit").collect();
            if args[0] != "run" {
                args.extend(["--engine", "interpreter"]);
            }
            assert_evaluated(&folder.run(&args));
        }
    });
}

#[test]
fn the_library_points_to_the_interpreter() {
    let model = model(MODEL);
    let function = model.function(&["x"], &Outputs::default(), Engine::Jit).unwrap();
    without_executable_memory(|| {
        for error in [
            model.evaluate(Engine::Jit).err(),
            model.sample(&options(Engine::Jit)).err(),
            function.point_evaluator().err(),
            function.column_evaluator().err(),
        ] {
            assert!(error.unwrap().to_string().contains("`Engine::Interpreter`"));
        }
    });
}

#[test]
fn a_refusal_after_compiling_changes_no_result() {
    let model = model(MODEL);
    let results = |engine| {
        let function = model.function(&["x"], &Outputs::default(), engine).unwrap();
        let mut point = function.point_evaluator().unwrap();
        let sampler = model.sampler(&options(engine)).unwrap();
        let mut found = None;
        without_executable_memory(|| {
            let error = point.call(&[-0.25], &mut [0.0]).unwrap_err().to_string();
            let report = serde_json::to_value(sampler.run(Default::default()).unwrap()).unwrap();
            assert_ne!(report["errors"], serde_json::Value::Null);
            found = Some((error, report["outputs"].clone(), report["errors"].clone()));
        });
        found
    };
    assert_eq!(results(Engine::Jit), results(Engine::Interpreter));
}

/// The number of executable mappings that belong to no file, and the resident kilobytes.
fn footprint() -> (usize, usize) {
    let is_code = |line: &&str| line.contains(" r-xp ") && line.split_whitespace().count() == 5;
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let resident = status.split_whitespace().skip_while(|&word| word != "RssAnon:").nth(1);
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    (maps.lines().filter(is_code).count(), resident.unwrap().parse().unwrap())
}

#[test]
fn dropped_models_give_their_memory_back() {
    // Other tests would show in the figures, so this one runs again in a process of its own.
    if env::var_os("GCL_TEST_ALONE").is_none() {
        let mut alone = Command::new(env::current_exe().unwrap());
        alone.args(["--exact", "memory::dropped_models_give_their_memory_back"]);
        let found = outcome(alone.env("GCL_TEST_ALONE", "1").env("MALLOC_ARENA_MAX", "1"));
        return found.assert_prints(&["ok. 1 passed"]);
    }
    let compile = |number: usize| {
        let model = model(&MODEL.replace("3.0", &format!("{number}.5")));
        let mut evaluator = model.compile(Engine::Jit).unwrap().evaluator();
        let sampler = model.sampler(&options(Engine::Jit)).unwrap();
        assert!(!evaluator.run() && !sampler.run(Default::default()).unwrap().is_success());
        (evaluator, sampler)
    };
    let before = footprint().0;
    let kept = compile(0);
    assert!(footprint().0 > before, "the count must see generated code");
    drop(kept);
    (0..10).for_each(|number| drop(compile(number)));
    let (_, settled) = footprint();
    (10..70).for_each(|number| drop(compile(number)));
    let (mappings, resident) = footprint();
    assert_eq!(mappings, before);
    assert!(resident < settled + 512, "{settled} kB grew to {resident} kB");
}
