//! Runs a program's trials, and compares each with the interpreter on unoptimized IR.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::PathBuf;

use tigerc::{Compilation, Compiler, CpuLevel, Error, Settings, native_cpu};
use tigerc_ir::interpret::Stop;
use tigerc_ir::pipeline::{Event, Report};
use tigerc_ir::{Module, text, verify};

use crate::behaviour::{self, Behaviour};
use crate::failure::{Failure, Kind, Problem};
use crate::trial::{self, Engine, Trial};
use crate::{Language, Program};

/// A program that takes more steps than this is left out.
const FUEL: u64 = 5_000_000;

/// Checks programs against a compiler.
#[derive(Clone, Debug, Default)]
pub struct Checker {
    pub(crate) compiler: Compiler,
    reference: Option<PathBuf>,
    levels_only: bool,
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
    /// The ones that were also compared with the reference translator.
    pub compared_with_reference: u64,
    /// Those left out, because unoptimized they ran out of steps, stack or memory.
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
        self.compared_with_reference += more.compared_with_reference;
        self.skipped += more.skipped;
        more.fired.into_iter().for_each(|(what, count)| *self.fired.entry(what).or_default() += count);
    }
}

/// A program, loaded and run without optimization.
pub(crate) struct Subject<'a> {
    checker: &'a Checker,
    program: &'a Program,
    module: Module,
    expected: Behaviour,
    steps: u64,
    /// What the trials so far have recorded.
    pub events: Vec<Event>,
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

    /// Runs the trials that the seed chooses. A failure is as found; [`reduce`](Self::reduce) shrinks it.
    pub fn check(&self, program: &Program, seed: u64) -> Result<Coverage, Box<Failure>> {
        let fail = |trial, problem| Box::new(Failure::new(program.clone(), trial, problem));
        let Some(mut subject) = self.load(program, FUEL).map_err(|problem| fail(None, problem))? else {
            return Ok(Coverage { skipped: 1, ..Coverage::default() });
        };
        let has_reference = self.reference.is_some() && program.language == Language::Tiger;
        let reference =
            has_reference.then(|| Trial { settings: Settings::default(), engine: Engine::Reference });
        let plan = if self.levels_only { trial::plan_levels } else { trial::plan };
        for trial in reference.into_iter().chain(plan(&self.compiler, seed)) {
            let mut trial = subject.fit(trial);
            let Err(mut problem) = subject.run(&trial) else { continue };
            // The slower form of the trial tells the optimizer's faults from the back end's.
            if let Engine::NativeAlone { gc_stress } = trial.engine {
                trial.engine = Engine::Native { gc_stress };
                problem = subject.run(&trial).err().unwrap_or(problem);
            }
            return Err(fail(Some(trial), problem));
        }
        let counted = subject.events.iter().filter_map(|event| match event.report {
            Report::Count(what, _) => Some((event.stage, what)),
            _ => None,
        });
        Ok(Coverage {
            passed: 1,
            faulted: subject.expected.is_fault().into(),
            gc_stressed: trial::gc_stress(seed).is_some().into(),
            starved: trial::max_registers(seed).is_some().into(),
            compared_with_reference: has_reference.into(),
            skipped: 0,
            fired: counted.collect::<BTreeSet<_>>().into_iter().map(|what| (what, 1)).collect(),
        })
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
        let mut compiler = self.compiler.clone();
        compiler.settings.verify_each = true;
        let module = compiler.load(&program.source())?.module().clone();
        match behaviour::interpreted(&module, fuel) {
            Ok((expected, _)) if expected.is_exhausted() => Ok(None),
            Ok((expected, steps)) => {
                Ok(Some(Subject { checker: self, program, module, expected, steps, events: Vec::new() }))
            }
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

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        Self::new(Kind::Unfit, format!("cannot run the program: {error}"))
    }
}

impl Subject<'_> {
    /// Raises the processor to one that has the program's vectors.
    fn fit(&self, mut trial: Trial) -> Trial {
        let least = match verify::widest_vector(&self.module) {
            0..=2 => CpuLevel::V1,
            3..=4 => CpuLevel::V3,
            _ => CpuLevel::V4,
        };
        trial.settings.cpu = trial.settings.cpu.max(least);
        trial
    }

    pub(crate) fn run(&mut self, trial: &Trial) -> Result<(), Problem> {
        match trial.engine {
            Engine::Reference => return self.run_reference(),
            Engine::AfterEachPass => return self.run_each_pass(&trial.settings),
            Engine::NativeAlone { gc_stress } => {
                return self.run_native(self.module.clone(), &trial.settings, gc_stress);
            }
            _ => {}
        }
        let module = self.optimize(&trial.settings, self.module.clone())?;
        if trial.engine == Engine::ThroughText {
            return self.interpret(&through_text(&module)?);
        }
        self.interpret(&module)?;
        match trial.engine {
            Engine::Native { gc_stress } => {
                // The back end always verifies its stages, the allocation among them.
                let mut back_end = trial.settings.clone();
                (back_end.passes, back_end.verify_each) = (Some(Vec::new()), true);
                self.run_native(module, &back_end, gc_stress)
            }
            _ => Ok(()),
        }
    }

    fn start(&self, settings: &Settings, module: Module) -> Result<Compilation, Error> {
        let mut compiler = self.checker.compiler.clone();
        compiler.settings = settings.clone();
        compiler.adopt(module)
    }

    /// Verifying after each pass is dear, so most trials do it only to explain a result that does not verify.
    fn optimize(&mut self, settings: &Settings, module: Module) -> Result<Module, Problem> {
        let mut compilation = self.start(settings, module)?;
        let optimized = compilation.optimize().cloned();
        self.events.extend_from_slice(compilation.events());
        if settings.verify_each || optimized.as_ref().is_ok_and(|module| verify::module(module).is_ok()) {
            return Ok(optimized?);
        }
        let mut careful = settings.clone();
        careful.verify_each = true;
        self.optimize(&careful, self.module.clone())
    }

    fn run_native(
        &mut self,
        module: Module,
        settings: &Settings,
        gc_stress: Option<u32>,
    ) -> Result<(), Problem> {
        let mut compilation = self.start(settings, module)?;
        let executable = compilation.executable()?;
        self.events.extend_from_slice(compilation.events());
        if settings.cpu > native_cpu() {
            return self.interpret(compilation.module());
        }
        self.compare(Kind::Native, &behaviour::native(&executable, gc_stress)?, &self.expected)
    }

    fn interpret(&self, module: &Module) -> Result<(), Problem> {
        match behaviour::interpreted(module, 50 * self.steps + 100_000) {
            Ok((seen, _)) => self.compare(Kind::Interpreted, &seen, &self.expected),
            Err(stop) => Err(Problem::new(Kind::Interpreted, stop.to_string())),
        }
    }

    fn compare(&self, kind: Kind, seen: &Behaviour, expected: &Behaviour) -> Result<(), Problem> {
        seen.difference(expected).map_or(Ok(()), |difference| Err(Problem::new(kind, difference)))
    }

    fn run_each_pass(&mut self, settings: &Settings) -> Result<(), Problem> {
        let (mut module, mut one_pass) = (self.module.clone(), settings.clone());
        for pass in settings.passes.iter().flatten() {
            one_pass.passes = Some(vec![pass.clone()]);
            let after = self.optimize(&one_pass, module.clone())?;
            if !is_same_code(&module, &after) {
                self.interpret(&after).map_err(|problem| Problem { pass: Some(pass.clone()), ..problem })?;
                module = after;
            }
        }
        Ok(())
    }

    /// The reference words its run-time errors in its own way, so only their status is compared.
    fn run_reference(&self) -> Result<(), Problem> {
        let Some(translator) = &self.checker.reference else { return Ok(()) };
        let mut right = behaviour::by_reference(translator, &self.program.text)?;
        if right.is_fault() {
            right.errors.clone_from(&self.expected.errors);
        }
        self.compare(Kind::Reference, &self.expected, &right)
    }
}

fn is_same_code(before: &Module, after: &Module) -> bool {
    let mut functions = before.functions.as_slice().iter().zip(after.functions.as_slice());
    before.declarations == after.declarations
        && before.functions.len() == after.functions.len()
        && functions.all(|(old, new)| {
            (&old.params, &old.blocks, &old.values) == (&new.params, &new.blocks, &new.values)
        })
}

fn through_text(module: &Module) -> Result<Module, Problem> {
    let printed = text::module_listing(module).to_string();
    let parsed = text::parse("", &printed)
        .map_err(|error| Problem::new(Kind::Text, format!("printed IR: {error}")))?;
    let again = text::module_listing(&parsed).to_string();
    match printed.lines().zip(again.lines()).find(|(first, second)| first != second) {
        Some((first, second)) => {
            Err(Problem::new(Kind::Text, format!("`{first}` was printed again as `{second}`")))
        }
        None => Ok(parsed),
    }
}
