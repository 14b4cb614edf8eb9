//! Runs a program's trials, and compares each with the interpreter on unoptimized IR.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use tigerc::{Compiler, Error, Settings};
use tigerc_ir::interpret::Stop;

use crate::failure::{Failure, Kind, Problem};
use crate::outside::OutsideBuild;
use crate::record::{Features, Record};
use crate::subject::{Subject, Verdict};
use crate::trial::{Collector, Engine, Menu, Planner, Trial, Variant};
use crate::{Language, Program, behaviour, foreign};

/// A program that takes more steps than this is left out.
const FUEL: u64 = 5_000_000;
/// The same under mutation, where many programs never end.
const MUTANT_FUEL: u64 = 1_000_000;

/// Checks programs against a compiler.
#[derive(Clone, Debug, Default)]
pub struct Checker {
    pub(crate) compiler: Compiler,
    /// If set, this is what is checked, and `compiler` only says what each program must do.
    pub(crate) outside: Option<Arc<OutsideBuild>>,
    pub(crate) reference: Option<PathBuf>,
    levels_only: bool,
    /// It serves mutation: a program gets few trials, and its machine code is looked at.
    pub(crate) is_brief: bool,
    /// `foreign.c`, compiled when first needed.
    foreign: Arc<OnceLock<Option<foreign::Object>>>,
}

/// What a program that did not fail exercised.
#[derive(Default)]
pub(crate) struct Passed {
    pub coverage: Coverage,
    pub features: Features,
    pub steps: u64,
}

impl Passed {
    pub(crate) fn skipped() -> Self {
        Self { coverage: Coverage { skipped: 1, ..Coverage::default() }, ..Self::default() }
    }
}

/// What checking some programs exercised. Each figure counts programs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// Those that agreed in every trial.
    pub passed: u64,
    /// Of those, the ones that end in a run-time error.
    pub faulted: u64,
    /// The ones that ran under `TIGER_GC_STRESS`.
    pub gc_stressed: u64,
    /// The ones that were compiled with `--max-registers`.
    pub starved: u64,
    /// The ones that ran under `TIGER_GC_SHRINK`.
    pub gc_shrunk: u64,
    /// The ones that were also compiled with `--unchecked`.
    pub unchecked: u64,
    /// The ones that were also compiled with a profile.
    pub profiled: u64,
    /// The ones in EPITA's dialect.
    pub epita: u64,
    /// The ones that call C.
    pub foreign: u64,
    /// The ones that were also compared with the reference translator.
    pub compared_with_reference: u64,
    /// Those left out, because unoptimized they ran out of steps, stack or memory; because an outside build
    /// refused them; or because they call C and there is no `cc`.
    pub skipped: u64,
    /// For each stage and each thing that it counts, the programs in which it did that.
    pub fired: BTreeMap<(&'static str, &'static str), u64>,
}

impl Coverage {
    pub(crate) fn add(&mut self, more: Self) {
        self.passed += more.passed;
        self.faulted += more.faulted;
        self.gc_stressed += more.gc_stressed;
        self.starved += more.starved;
        self.gc_shrunk += more.gc_shrunk;
        self.unchecked += more.unchecked;
        self.profiled += more.profiled;
        self.epita += more.epita;
        self.foreign += more.foreign;
        self.compared_with_reference += more.compared_with_reference;
        self.skipped += more.skipped;
        more.fired.into_iter().for_each(|(what, count)| *self.fired.entry(what).or_default() += count);
    }
}

impl Checker {
    /// Checks this compiler, with any passes that were added to it.
    pub fn new(compiler: Compiler) -> Self {
        Self { compiler, ..Self::default() }
    }

    /// Also compares core Tiger with what `tiger2c.py` at this path makes of it. That needs `python3` and
    /// `cc`, and is the only check of the front end, which the interpreter shares.
    pub fn with_reference(self, translator: impl Into<PathBuf>) -> Self {
        Self { reference: Some(translator.into()), ..self }
    }

    /// Tries only native code at each level, which is several times as quick.
    pub fn levels_only(self) -> Self {
        Self { levels_only: true, ..self }
    }

    /// Checks the `tigerc` at this path through its command line, in place of the compiler that this checker has.
    /// What each program must do is still found by this build's front end and interpreter.
    pub fn with_executable(self, tigerc: &Path) -> io::Result<Self> {
        Ok(Self { outside: Some(Arc::new(OutsideBuild::open(tigerc)?)), ..self })
    }

    /// Runs the trials that the seed chooses. A failure is as found; [`reduce`](Self::reduce) shrinks it.
    pub fn check(&self, program: &Program, seed: u64) -> Result<Coverage, Box<Failure>> {
        self.examine(program, seed).map(|passed| passed.coverage)
    }

    pub(crate) fn examine(&self, program: &Program, seed: u64) -> Result<Passed, Box<Failure>> {
        let fail = |trial, problem| Box::new(Failure::new(program.clone(), trial, problem));
        let fuel = if self.is_brief { MUTANT_FUEL } else { FUEL };
        let Some(mut subject) = self.load(program, fuel).map_err(|problem| fail(None, problem))? else {
            return Ok(Passed::skipped());
        };
        let mut agreed = Vec::new();
        for trial in self.plan(&subject, seed) {
            let mut trial = subject.fit(trial);
            let mut problem = match subject.run(&trial) {
                Ok(verdict) => {
                    agreed.extend((verdict == Verdict::Agreed).then_some(trial));
                    continue;
                }
                Err(problem) => problem,
            };
            // The slower form of the trial tells the optimizer's faults from the back end's.
            if let Engine::NativeAlone(collector) = trial.engine {
                trial.engine = Engine::Native(collector);
                problem = subject.run(&trial).err().unwrap_or(problem);
            }
            if problem.kind == Kind::Interpreted && matches!(trial.engine, Engine::Native(_)) {
                trial.engine = Engine::Interpreter;
            }
            return Err(fail(Some(trial), problem));
        }
        if agreed.is_empty() {
            return Ok(Passed::skipped());
        }
        let any = |is_so: fn(&Trial) -> bool| agreed.iter().any(is_so).into();
        let coverage = Coverage {
            passed: 1,
            faulted: subject.expected.is_fault().into(),
            gc_stressed: any(|trial| matches!(trial.collector(), Collector::Stressed(_))),
            gc_shrunk: any(|trial| matches!(trial.collector(), Collector::Shrunk(_))),
            starved: any(|trial| trial.settings.max_registers.is_some()),
            unchecked: any(|trial| trial.variant == Variant::Unchecked),
            profiled: any(|trial| matches!(trial.variant, Variant::Profiled { .. })),
            epita: (program.language == Language::Epita).into(),
            foreign: program.c_source().is_some().into(),
            compared_with_reference: any(|trial| trial.engine == Engine::Reference),
            skipped: 0,
            fired: subject.record.counted.into_iter().map(|what| (what, 1)).collect(),
        };
        Ok(Passed { coverage, features: subject.record.features, steps: subject.steps })
    }

    pub(crate) fn menu(&self) -> Menu {
        self.outside.as_ref().map_or_else(|| Menu::of(&self.compiler), |build| build.menu.clone())
    }

    fn plan(&self, subject: &Subject, seed: u64) -> Vec<Trial> {
        let (menu, program) = (self.menu(), subject.program);
        let mut planner = Planner::new(&self.compiler.settings, &menu, program, seed);
        let trials = match self.outside {
            _ if self.levels_only => planner.levels(),
            _ if self.is_brief => planner.brief(subject.steps),
            Some(_) => [planner.levels(), planner.brief(subject.steps)].concat(),
            None => planner.full(),
        };
        let has_reference = self.reference.is_some() && program.language == Language::Tiger;
        has_reference
            .then(|| Trial::new(Settings::default(), Engine::Reference))
            .into_iter()
            .chain(trials)
            .collect()
    }

    pub(crate) fn foreign_object(&self) -> Option<&Path> {
        self.foreign.get_or_init(|| foreign::Object::compile().ok()).as_ref().map(foreign::Object::path)
    }

    /// Checks the generated program of each seed, for use in a test.
    ///
    /// # Panics
    /// At the first failure, with the shrunk program and the pass to blame.
    pub fn assert_sound(&self, language: Language, seeds: Range<u64>) -> Coverage {
        let mut coverage = Coverage::default();
        for seed in seeds {
            match self.check(&Program::generate(language, seed), seed) {
                Ok(more) => coverage.add(more),
                Err(failure) => panic!("seed {seed}: {}", self.reduce(*failure)),
            }
        }
        coverage
    }

    /// `None` if the program has no one right behaviour within the limits.
    pub(crate) fn load<'a>(
        &'a self,
        program: &'a Program,
        fuel: u64,
    ) -> Result<Option<Subject<'a>>, Problem> {
        let module = program.load(&self.compiler)?;
        if program.c_source().is_some() && self.foreign_object().is_none() {
            return Ok(None);
        }
        match behaviour::interpreted(&module, fuel) {
            Ok((expected, _)) if expected.is_exhausted() => Ok(None),
            Ok((expected, steps)) => Ok(Some(Subject {
                checker: self,
                program,
                module,
                expected,
                steps,
                record: Record::default(),
            })),
            Err(Stop::OutOfFuel) => Ok(None),
            Err(stop) => Err(Problem::new(Kind::Unfit, stop.to_string())),
        }
    }

    /// Enough fuel for any smaller form of the program that is worth trying.
    pub(crate) fn fuel_to_shrink(&self, program: &Program) -> u64 {
        self.load(program, FUEL).ok().flatten().map_or(FUEL, |subject| 2 * subject.steps + 10_000)
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        match error {
            Error::Internal(internal) => Self::new(Kind::Internal(internal.stage), internal.to_string()),
            other => Self::new(Kind::Unfit, other.to_string()),
        }
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        Self::new(Kind::Unfit, format!("cannot run the program: {error}"))
    }
}
