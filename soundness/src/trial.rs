//! The ways in which one program is compiled and run, chosen by a seed.

use tigerc::{Compiler, CpuLevel, OptLevel, Settings, native_cpu};

use tigerc_ir::pipeline::Selection;

use crate::random::Random;
use crate::{Language, Program};

const CPU_LEVELS: [CpuLevel; 4] = [CpuLevel::V1, CpuLevel::V2, CpuLevel::V3, CpuLevel::V4];
/// The name of a trial's profile.
pub(crate) const PROFILE: &str = "test.profile";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    /// Interprets the optimized IR.
    Interpreter,
    /// Interprets the IR after each of the named passes in turn.
    AfterEachPass,
    /// Prints the optimized IR, parses it and interprets that.
    ThroughText,
    /// Runs the executable, after interpreting its IR. Code for a later processor than this one is only
    /// generated and verified.
    Native(Collector),
    /// Only runs the executable, with nothing verified or interpreted on the way.
    NativeAlone(Collector),
    /// Runs the reference translator's C.
    Reference,
}

/// How the collector is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Collector {
    Usual,
    /// It runs at every so many allocations, and the property of space is checked.
    Stressed(u32),
    /// Its usual policy, with every size divided by this.
    Shrunk(u32),
    /// It runs at every allocation, and at this one leaves the compact layout.
    Widened(u32),
}

impl Collector {
    pub(crate) fn variables(self) -> Vec<(&'static str, u32)> {
        match self {
            Self::Usual => Vec::new(),
            Self::Stressed(period) => vec![("TIGER_GC_STRESS", period)],
            Self::Shrunk(divisor) => vec![("TIGER_GC_SHRINK", divisor)],
            Self::Widened(turn) => vec![("TIGER_GC_STRESS", 1), ("TIGER_GC_WIDEN", turn)],
        }
    }
}

/// What is done to the program before it is optimized.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variant {
    Plain,
    Unchecked,
    /// It is given the profile of a run on this input. One that is not empty makes the profile misleading.
    Profiled {
        input: &'static [u8],
    },
}

/// One way to compile and run.
#[derive(Clone, Debug)]
pub(crate) struct Trial {
    pub settings: Settings,
    pub engine: Engine,
    pub variant: Variant,
}

/// The names that a build of the compiler knows.
#[derive(Clone, Debug)]
pub(crate) struct Menu {
    /// The optimizer's passes.
    pub passes: Vec<&'static str>,
    /// The stages that can be turned off, the back end's too.
    pub optional: Vec<&'static str>,
    /// The passes that `-O2` does not run.
    pub unusual: Vec<&'static str>,
    /// The thresholds, with their defaults.
    pub params: Vec<(&'static str, u32)>,
}

impl Menu {
    pub(crate) fn of(compiler: &Compiler) -> Self {
        let (stages, usual) = (compiler.stages(), tigerc_opt::default_order(OptLevel::O2));
        let passes: Vec<_> = stages
            .iter()
            .take(stages.len() - tigerc_backend::stages().len())
            .map(|stage| stage.name)
            .collect();
        Self {
            optional: stages.iter().filter(|stage| stage.is_optional).map(|stage| stage.name).collect(),
            unusual: passes.iter().copied().filter(|pass| !usual.contains(pass)).collect(),
            params: compiler.params().iter().map(|param| (param.name, param.default)).collect(),
            passes,
        }
    }
}

/// A tenth of all seeds run under `TIGER_GC_STRESS`, as does each program that is made to try space. A fifth run
/// under `TIGER_GC_SHRINK`, and a tenth under `TIGER_GC_WIDEN`.
fn collector(program: &Program, seed: u64) -> Collector {
    let turn = (seed / 10 % 5) as usize;
    match seed % 10 {
        1 | 8 => Collector::Shrunk([4096, 1024, 4096, 256, 2000][turn]),
        digit if digit == 3 || program.language == Language::Space => {
            Collector::Stressed([1, 2, 1, 3, 7][turn])
        }
        4 => Collector::Widened((seed / 10 % 12).pow(2) as u32 / 2),
        _ => Collector::Usual,
    }
}

/// Another tenth are compiled with `--max-registers`.
fn max_registers(seed: u64) -> Option<usize> {
    (seed % 10 == 6).then_some(3 + (seed / 10 % 6) as usize)
}

/// Chooses a program's trials by a seed.
pub(crate) struct Planner<'a> {
    /// The settings that each trial starts from.
    base: &'a Settings,
    menu: &'a Menu,
    program: &'a Program,
    seed: u64,
    random: Random,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(base: &'a Settings, menu: &'a Menu, program: &'a Program, seed: u64) -> Self {
        Self { base, menu, program, seed, random: Random::new(!seed) }
    }

    /// Every kind of trial. Those on the interpreter come first, since they blame a pass most exactly.
    pub(crate) fn full(&mut self) -> Vec<Trial> {
        let (mut trials, engine) = (self.interpreted(), Engine::Native(collector(self.program, self.seed)));
        for mut settings in self.native() {
            settings.verify_each = self.random.percent(15);
            settings.max_registers = max_registers(self.seed);
            trials.push(Trial::new(settings, engine));
        }
        trials.extend(self.as_directed());
        let (settings, variant) = (self.optimized(), self.variant());
        trials.push(Trial { settings, engine, variant });
        trials
    }

    /// Native code at each level, for one of this machine's processors, and nothing else.
    pub(crate) fn levels(&mut self) -> Vec<Trial> {
        let cpu = self.random.pick(&CPU_LEVELS[..native_cpu() as usize]);
        let trial = |level| {
            let mut settings = self.at(level, cpu);
            (settings.verify_each, settings.max_registers) =
                (self.base.verify_each, max_registers(self.seed));
            Trial::new(settings, Engine::NativeAlone(collector(self.program, self.seed)))
        };
        [OptLevel::O0, OptLevel::O1, OptLevel::O2].map(trial).into()
    }

    /// `-O2`, the pass that the program was written for, and perhaps one more trial. It needs only a command line.
    /// A program that takes many `steps` is collected less often.
    pub(crate) fn brief(&mut self, steps: u64) -> Vec<Trial> {
        let least_period = 1 + (steps / 100_000) as u32;
        let collector = match collector(self.program, self.seed) {
            Collector::Stressed(period) => Collector::Stressed(period.max(least_period)),
            Collector::Widened(_) if least_period > 1 => Collector::Usual,
            Collector::Usual if self.random.percent(50) => Collector::Stressed(least_period),
            other => other,
        };
        let mut first = Trial::new(self.optimized(), Engine::Native(collector));
        let mut other = first.clone();
        first.settings.remarks = Selection::All;
        let mut trials: Vec<_> = [first].into_iter().chain(self.as_directed()).collect();
        match self.random.below(20) {
            0 => other.settings.level = OptLevel::O0,
            1 => other.settings.level = OptLevel::O1,
            2 | 3 => other.variant = self.variant(),
            4..=7 => self.thin_out(&mut other.settings),
            8 => other = self.random_order(),
            9 => (other.engine, other.settings.verify_each) = (Engine::Interpreter, true),
            _ => return trials,
        }
        trials.push(other);
        trials
    }

    fn variant(&mut self) -> Variant {
        let [honest, misleading] = [&b""[..], b"\0"].map(|input| Variant::Profiled { input });
        self.random.pick(&[Variant::Unchecked, Variant::Unchecked, honest, misleading])
    }

    /// `-O2`, for one of this machine's processors.
    fn optimized(&mut self) -> Settings {
        let cpu = self.random.pick(&CPU_LEVELS[..native_cpu() as usize]);
        let mut settings = self.at(OptLevel::O2, cpu);
        (settings.verify_each, settings.max_registers) = (self.random.percent(5), max_registers(self.seed));
        settings
    }

    /// Turns some stages off and the unusual ones on, with odd thresholds.
    fn thin_out(&mut self, settings: &mut Settings) {
        let dropped = self.random.pick(&[0, 4, 12]);
        let disabled = self.menu.optional.iter().filter(|_| self.random.percent(dropped));
        settings.disabled.extend(disabled.map(|&stage| stage.into()));
        // Most small programs are otherwise folded into their `main`.
        if self.random.percent(40) && self.menu.optional.contains(&"inline") {
            settings.disabled.push("inline".into());
        }
        settings.passes = self.some_unusual_passes();
        if self.random.percent(50) {
            self.vary_thresholds(settings);
        }
    }

    /// The passes and thresholds that a test of a pass names, if the build has them; then perhaps other passes.
    fn as_directed(&mut self) -> Option<Trial> {
        let (program, menu) = (self.program, self.menu);
        program.directives("pass").next()?;
        let named = ["before", "pass", "after"].into_iter().flat_map(|key| program.directives(key));
        let mut passes: Vec<_> = named.filter(|name| menu.passes.contains(name)).map(String::from).collect();
        passes.extend((0..self.random.pick(&[0, 0, 1, 3])).map(|_| self.some_pass()));
        let mut settings = self.with_passes(Some(passes).filter(|passes| !passes.is_empty())?);
        settings.remarks = Selection::All;
        let param = |text: &str| {
            text.split_once('=').and_then(|(name, value)| Some((name.to_owned(), value.parse().ok()?)))
        };
        let params = program.directives("param").filter_map(param);
        settings.params.extend(params.filter(|(name, _)| menu.params.iter().any(|(known, _)| known == name)));
        Some(Trial::new(settings, Engine::Interpreter))
    }

    fn some_pass(&mut self) -> String {
        self.random.pick(&self.menu.passes).into()
    }

    fn at(&self, level: OptLevel, cpu: CpuLevel) -> Settings {
        let mut settings = self.base.clone();
        (settings.level, settings.cpu, settings.verify_each, settings.statistics) = (level, cpu, true, true);
        settings
    }

    fn with_passes(&mut self, passes: Vec<String>) -> Settings {
        let cpu = self.random.pick(&CPU_LEVELS);
        let mut settings = self.at(OptLevel::O2, cpu);
        settings.passes = Some(passes);
        settings
    }

    fn interpreted(&mut self) -> Vec<Trial> {
        let mut trials = Vec::new();
        match self.random.below(8) {
            0 => {
                for &pass in &self.menu.passes {
                    trials.push(Trial::new(self.with_passes(vec![pass.into()]), Engine::Interpreter));
                }
            }
            1 | 2 => trials.push(Trial::new(self.with_passes(default_order()), Engine::AfterEachPass)),
            _ => {}
        }
        trials.push(self.random_order());
        trials
    }

    fn random_order(&mut self) -> Trial {
        let order = (0..self.random.between(2, 16)).map(|_| self.some_pass()).collect();
        let engine = if self.random.percent(25) { Engine::ThroughText } else { Engine::Interpreter };
        Trial::new(self.with_passes(order), engine)
    }

    fn native(&mut self) -> Vec<Settings> {
        let mut all: Vec<_> =
            [OptLevel::O0, OptLevel::O1, OptLevel::O2].map(|level| self.at(level, CpuLevel::V1)).into();
        all[0].debug_info = self.random.percent(20);
        let later_cpu = self.random.pick(&[CpuLevel::V2, CpuLevel::V3, native_cpu(), CpuLevel::V4]);
        all.push(self.at(OptLevel::O2, later_cpu));
        all.push(if self.random.percent(50) { self.retuned() } else { self.perturbed() });
        all
    }

    /// The usual order with most of the passes that are off by default, at their own places.
    fn some_unusual_passes(&mut self) -> Option<Vec<String>> {
        let added = self.menu.unusual.iter().filter(|_| self.random.percent(70));
        Some(added.map(|pass| format!("+{pass}")).collect::<Vec<_>>()).filter(|added| !added.is_empty())
    }

    /// That order with odd thresholds.
    fn retuned(&mut self) -> Settings {
        let passes = self.some_unusual_passes();
        let mut settings = self.with_passes(Vec::new());
        settings.passes = passes;
        self.vary_thresholds(&mut settings);
        settings
    }

    fn vary_thresholds(&mut self, settings: &mut Settings) {
        for &(name, default) in &self.menu.params {
            if self.random.percent(20) {
                let (half, double) = (default / 2, default.saturating_mul(2));
                settings.params.push((name.into(), self.random.pick(&[0, 1, 2, 3, 4, half, double, double])));
            }
        }
    }

    /// The usual order with passes dropped, added and moved, and with odd thresholds: near enough for the
    /// later passes to fire, but on code that they do not usually see.
    fn perturbed(&mut self) -> Settings {
        let (mut order, dropped) = (default_order(), self.random.pick(&[0, 5, 20]));
        order.retain(|_| !self.random.percent(dropped));
        let extra: Vec<_> = (0..self.random.below(5)).map(|_| self.some_pass()).collect();
        for pass in extra.into_iter().chain(self.menu.unusual.iter().map(|&pass| pass.into())) {
            let position = order.len() - self.random.below(order.len() * 2 / 3 + 1);
            order.insert(position, pass);
        }
        if self.random.percent(25) {
            order.truncate(1 + self.random.below(order.len().max(1)));
        }
        let mut settings = self.with_passes(order);
        self.vary_thresholds(&mut settings);
        let optional = tigerc_backend::stages()
            .iter()
            .filter(|stage| stage.is_optional)
            .map(|stage| stage.name)
            .collect::<Vec<_>>();
        settings.disabled.extend(optional.into_iter().filter(|_| self.random.percent(15)).map(String::from));
        settings
    }
}

fn default_order() -> Vec<String> {
    tigerc_opt::default_order(OptLevel::O2).into_iter().map(String::from).collect()
}

impl Trial {
    pub(crate) fn new(settings: Settings, engine: Engine) -> Self {
        Self { settings, engine, variant: Variant::Plain }
    }

    pub(crate) fn collector(&self) -> Collector {
        match self.engine {
            Engine::Native(collector) | Engine::NativeAlone(collector) => collector,
            _ => Collector::Usual,
        }
    }

    /// Its settings as flags of `tigerc`, but for those of a profile.
    pub(crate) fn flags(&self, program: &Program) -> Vec<String> {
        let settings = &self.settings;
        let flags = [
            settings.verify_each.then(|| "--verify-each".into()),
            Some(format!("-O{}", settings.level as u8)),
            (program.language == Language::Epita).then(|| "--std=epita".into()),
            (self.variant == Variant::Unchecked).then(|| "--unchecked".into()),
            (settings.cpu != CpuLevel::V1).then(|| format!("-march=x86-64-v{}", settings.cpu as u8)),
            settings.debug_info.then(|| "-g".into()),
            settings.max_registers.map(|count| format!("--max-registers={count}")),
            settings.bisect_limit.map(|limit| format!("--opt-bisect-limit={limit}")),
            settings.passes.as_ref().map(|passes| format!("--passes={}", passes.join(","))),
        ];
        let disabled = settings.disabled.iter().map(|stage| format!("--disable-pass={stage}"));
        let params = settings.params.iter().map(|(name, value)| format!("--param={name}={value}"));
        flags.into_iter().flatten().chain(disabled).chain(params).collect()
    }

    /// The command that repeats it.
    pub(crate) fn command(&self, program: &Program) -> String {
        let is_native = matches!(self.engine, Engine::Native(_) | Engine::NativeAlone(_));
        let foreign = if is_native && program.c_source().is_some() { " foreign.c" } else { "" };
        let operands = format!("{} FILE{foreign}", self.flags(program).join(" "));
        let variables: String =
            self.collector().variables().iter().map(|(name, value)| format!("{name}={value} ")).collect();
        let run = match self.engine {
            Engine::Reference => return "tiger2c.py FILE".into(),
            _ if is_native => format!("{variables}tigerc run {operands}"),
            _ => format!("tigerc run --interpret {operands}"),
        };
        let Variant::Profiled { input } = self.variant else { return run + " </dev/null" };
        let training = format!(
            "printf '{}' | tigerc run --profile-generate={PROFILE} {operands}",
            "\\0".repeat(input.len())
        );
        format!("{training}; {run} --profile-use={PROFILE} </dev/null")
    }
}
