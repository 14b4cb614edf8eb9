//! Runs one trial of one program, on this compiler or on an outside build.

use std::path::Path;

use tigerc::{Compilation, Error, OptLevel, Settings, native_cpu};
use tigerc_ir::pipeline::CpuLevel;
use tigerc_ir::{Module, text, verify};

use crate::behaviour::{self, Behaviour};
use crate::failure::{Kind, Problem};
use crate::record::Record;
use crate::space::{self, HeapUse};
use crate::trial::{Collector, Engine, PROFILE, Trial, Variant};
use crate::{Checker, Program};

/// A program, loaded and run without optimization.
pub(crate) struct Subject<'a> {
    pub checker: &'a Checker,
    pub program: &'a Program,
    pub module: Module,
    pub expected: Behaviour,
    pub steps: u64,
    /// What the trials so far have recorded.
    pub record: Record,
}

/// Whether a trial that did not fail took place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Agreed,
    /// It does not apply to the program, or an outside build refused it.
    LeftOut,
}

/// The part that a profile plays in a compilation.
#[derive(Clone, Copy)]
enum Profile<'p> {
    None,
    Generate,
    Use(&'p [u8]),
}

impl Subject<'_> {
    /// Raises the processor to one that has the program's vectors.
    pub(crate) fn fit(&self, mut trial: Trial) -> Trial {
        let least = match verify::widest_vector(&self.module) {
            0..=2 => CpuLevel::V1,
            3..=4 => CpuLevel::V3,
            _ => CpuLevel::V4,
        };
        trial.settings.cpu = trial.settings.cpu.max(least);
        trial
    }

    pub(crate) fn run(&mut self, trial: &Trial) -> Result<Verdict, Problem> {
        // The check of space asks what the passes of this trial did, not those of earlier ones.
        let earlier = std::mem::take(&mut self.record.counted);
        let verdict = self.run_variant(trial);
        self.record.counted.extend(earlier);
        verdict
    }

    fn run_variant(&mut self, trial: &Trial) -> Result<Verdict, Problem> {
        match trial.variant {
            // With no check to fail, such a program has no meaning.
            Variant::Unchecked if self.expected.is_fault() => Ok(Verdict::LeftOut),
            Variant::Profiled { input } => match self.train(trial, input)? {
                Some(profile) => self.run_with(trial, Profile::Use(&profile)),
                None => Ok(Verdict::LeftOut),
            },
            _ => self.run_with(trial, Profile::None),
        }
    }

    fn run_with(&mut self, trial: &Trial, profile: Profile) -> Result<Verdict, Problem> {
        let settings = &trial.settings;
        match (trial.engine, &self.checker.outside) {
            (Engine::Reference, _) => self.run_reference()?,
            (Engine::NativeAlone(collector), _) | (Engine::Native(collector), Some(_)) => {
                let Some(executable) = self.compile(trial, profile)? else { return Ok(Verdict::LeftOut) };
                return self.run_native(&executable, trial, collector);
            }
            (_, Some(build)) => {
                // Its interpreter has no twins for the C functions.
                if self.program.c_source().is_some() || self.compile(trial, profile)?.is_none() {
                    return Ok(Verdict::LeftOut);
                }
                let seen = build.interpret(self.program, trial.flags(self.program))?;
                self.compare(Kind::Interpreted, &seen)?;
            }
            (Engine::AfterEachPass, None) => self.run_each_pass(settings)?,
            (engine, None) => {
                let module = self.optimize(settings, &self.prepare(trial, profile)?)?;
                let module = if engine == Engine::ThroughText { through_text(&module)? } else { module };
                self.interpret(&module)?;
                if let Engine::Native(collector) = engine {
                    // The back end always verifies its stages, the allocation among them.
                    let mut back_end = settings.clone();
                    (back_end.passes, back_end.verify_each) = (Some(Vec::new()), true);
                    let executable = self.executable(&back_end, module)?;
                    return self.run_native(&executable, trial, collector);
                }
            }
        }
        Ok(Verdict::Agreed)
    }

    /// Runs the instrumented program, and returns its profile. On empty input it must behave as ever.
    fn train(&mut self, trial: &Trial, input: &[u8]) -> Result<Option<Vec<u8>>, Problem> {
        let executable = self.compile(trial, Profile::Generate)?;
        let Some(executable) = executable.filter(|_| trial.settings.cpu <= native_cpu()) else {
            return Ok(None);
        };
        let folder = tempfile::tempdir()?;
        let path = folder.path().join(PROFILE);
        let seen = behaviour::training(&executable, input, &path)?;
        if input.is_empty() {
            self.compare(Kind::of_native(&seen), &seen)?;
        }
        Ok(std::fs::read(path).ok())
    }

    /// The unoptimized module that a trial starts from.
    fn prepare(&self, trial: &Trial, profile: Profile) -> Result<Module, Problem> {
        let mut module = self.module.clone();
        if trial.variant == Variant::Unchecked {
            let mut compiler = self.checker.compiler.clone();
            compiler.language.unchecked = true;
            module = self.program.load(&compiler)?;
        }
        match profile {
            Profile::None => {}
            Profile::Generate => tigerc_opt::instrument(&mut module, PROFILE.as_bytes()),
            Profile::Use(bytes) => {
                if let Some(warning) = tigerc_opt::apply_profile(&mut module, bytes) {
                    return Err(Problem::new(Kind::Internal("profile"), warning));
                }
            }
        }
        Ok(module)
    }

    /// The executable, or `None` if an outside build refuses to make it.
    fn compile(&mut self, trial: &Trial, profile: Profile) -> Result<Option<Vec<u8>>, Problem> {
        let Some(build) = &self.checker.outside else {
            return self.executable(&trial.settings, self.prepare(trial, profile)?).map(Some);
        };
        let mut flags = trial.flags(self.program);
        flags.extend(self.foreign_object().map(|path| path.display().to_string()));
        let (flag, bytes) = match profile {
            Profile::None => (None, None),
            Profile::Generate => (Some("generate"), None),
            Profile::Use(bytes) => (Some("use"), Some(bytes)),
        };
        flags.extend(flag.map(|flag| format!("--profile-{flag}={PROFILE}")));
        build.compile(self.program, flags, bytes, &mut self.record)
    }

    fn foreign_object(&self) -> Option<&Path> {
        self.program.c_source().and_then(|_| self.checker.foreign_object())
    }

    fn start(&self, settings: &Settings, module: Module) -> Result<Compilation, Error> {
        let mut compiler = self.checker.compiler.clone();
        compiler.settings = settings.clone();
        compiler.link_files.extend(self.foreign_object().map(Path::to_owned));
        compiler.adopt(module)
    }

    /// Verifying after each pass is dear, so most trials do it only to explain a result that does not verify.
    fn optimize(&mut self, settings: &Settings, module: &Module) -> Result<Module, Problem> {
        let mut compilation = self.start(settings, module.clone())?;
        let optimized = compilation.optimize().cloned();
        self.record.events(compilation.events());
        if settings.verify_each || optimized.as_ref().is_ok_and(|module| verify::module(module).is_ok()) {
            return Ok(optimized?);
        }
        let mut careful = settings.clone();
        careful.verify_each = true;
        self.optimize(&careful, module)
    }

    fn executable(&mut self, settings: &Settings, module: Module) -> Result<Vec<u8>, Problem> {
        let mut compilation = self.start(settings, module)?;
        let executable = compilation.executable();
        self.record.events(compilation.events());
        Ok(executable?)
    }

    fn run_native(
        &mut self,
        executable: &[u8],
        trial: &Trial,
        collector: Collector,
    ) -> Result<Verdict, Problem> {
        if self.checker.is_brief {
            self.record.machine_code(executable);
        }
        if trial.settings.cpu > native_cpu() {
            if self.checker.outside.is_none() && matches!(trial.engine, Engine::NativeAlone(_)) {
                return self.run(&Trial { engine: Engine::Interpreter, ..trial.clone() });
            }
            return Ok(Verdict::LeftOut);
        }
        let (seen, heap) = behaviour::native(executable, collector)?;
        self.compare(Kind::of_native(&seen), &seen)?;
        if let Collector::Stressed(period) = collector
            && (trial.settings.level != OptLevel::O0 || trial.settings.passes.is_some())
        {
            self.check_space(heap, period)?;
        }
        Ok(Verdict::Agreed)
    }

    fn unoptimized(&self) -> Trial {
        let mut settings = Settings::default();
        settings.level = OptLevel::O0;
        self.fit(Trial::new(settings, Engine::Interpreter))
    }

    fn check_space(&mut self, heap: HeapUse, period: u32) -> Result<(), Problem> {
        let magnitude = |bytes: u64| bytes.checked_ilog2().map(|bits| bits / 2);
        self.record.reach("space", (magnitude(heap.allocated), magnitude(heap.peak_live)));
        // Up to four parts may stand for one reference.
        let has_parts = self.record.counted.iter().any(|&(stage, _)| stage == "unbox");
        let peak = heap.peak_live / if has_parts { 4 } else { 1 };
        if !space::exceeds(peak, 0) {
            return Ok(());
        }
        // This build sets the measure, since an outside one may keep too much even at -O0.
        let unoptimized = self.start(&self.unoptimized().settings, self.module.clone())?.executable()?;
        // Other periods sample other moments, so a peak that one run misses is not held against the optimizer.
        let mut most = 0;
        for period in [period, 1, 2, 3, 5] {
            let (seen, baseline) = behaviour::native(&unoptimized, Collector::Stressed(period))?;
            most = most.max(baseline.peak_live);
            if seen.status < 0 || !space::exceeds(peak, most) {
                return Ok(());
            }
        }
        Err(Problem::new(
            Kind::Space,
            format!("{} bytes are alive at once, and at -O0 only {most}", heap.peak_live),
        ))
    }

    fn interpret(&mut self, module: &Module) -> Result<(), Problem> {
        match behaviour::interpreted(module, 50 * self.steps + 100_000) {
            Ok((seen, _)) => self.compare(Kind::Interpreted, &seen),
            Err(stop) => Err(Problem::new(Kind::Interpreted, stop.to_string())),
        }
    }

    fn compare(&mut self, kind: Kind, seen: &Behaviour) -> Result<(), Problem> {
        let Some(difference) = seen.difference(&self.expected) else { return Ok(()) };
        // Another build may word or place a run-time error in its own way, but must do so at every level.
        let is_reworded =
            seen.is_fault() && (seen.status, &seen.output) == (self.expected.status, &self.expected.output);
        if is_reworded && self.checker.outside.is_some() {
            // This compilation is no step of a bisection.
            let last_step = self.record.last_step;
            let executable = self.compile(&self.unoptimized(), Profile::None)?;
            self.record.last_step = last_step;
            if let Some(executable) = executable
                && behaviour::native(&executable, Collector::Usual)?.0 == *seen
            {
                return Ok(());
            }
        }
        Err(Problem::new(kind, difference))
    }

    fn run_each_pass(&mut self, settings: &Settings) -> Result<(), Problem> {
        let (mut module, mut one_pass) = (self.module.clone(), settings.clone());
        for pass in settings.passes.iter().flatten() {
            one_pass.passes = Some(vec![pass.clone()]);
            let after = self.optimize(&one_pass, &module)?;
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
        self.expected
            .difference(&right)
            .map_or(Ok(()), |difference| Err(Problem::new(Kind::Reference, difference)))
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
