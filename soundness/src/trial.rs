//! The ways in which one program is compiled and run, chosen by a seed.

use std::fmt;

use tigerc::{Compiler, CpuLevel, OptLevel, Settings, native_cpu};

use crate::random::Random;

const CPU_LEVELS: [CpuLevel; 4] = [CpuLevel::V1, CpuLevel::V2, CpuLevel::V3, CpuLevel::V4];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    /// Interprets the optimized IR.
    Interpreter,
    /// Interprets the IR after each of the named passes in turn.
    AfterEachPass,
    /// Prints the optimized IR, parses it and interprets that.
    ThroughText,
    /// Runs the executable, collecting at every so many allocations if asked. Code for a later processor
    /// than this one is only generated and verified, and its IR interpreted.
    Native { gc_stress: Option<u32> },
    /// Only runs the executable, with nothing verified or interpreted on the way.
    NativeAlone { gc_stress: Option<u32> },
    /// Runs the reference translator's C.
    Reference,
}

/// One way to compile and run.
#[derive(Clone, Debug)]
pub(crate) struct Trial {
    pub settings: Settings,
    pub engine: Engine,
}

/// A tenth of all seeds run under `TIGER_GC_STRESS`.
pub(crate) fn gc_stress(seed: u64) -> Option<u32> {
    (seed % 10 == 3).then_some([1, 2, 1, 3, 7][(seed / 10 % 5) as usize])
}

/// Another tenth are compiled with `--max-registers`.
pub(crate) fn max_registers(seed: u64) -> Option<usize> {
    (seed % 10 == 6).then_some(3 + (seed / 10 % 6) as usize)
}

struct Planner<'c> {
    compiler: &'c Compiler,
    passes: Vec<String>,
    random: Random,
}

/// The trials for a seed. Those on the interpreter come first, since they blame a pass most exactly.
pub(crate) fn plan(compiler: &Compiler, seed: u64) -> Vec<Trial> {
    let stages = compiler.stages();
    let passes =
        stages.iter().take(stages.len() - tigerc_backend::stages().len()).map(|stage| stage.name.into());
    let mut planner = Planner { compiler, passes: passes.collect(), random: Random::new(!seed) };
    let mut trials = planner.interpreted();
    for mut settings in planner.native() {
        settings.verify_each = planner.random.percent(15);
        settings.max_registers = max_registers(seed);
        trials.push(Trial { settings, engine: Engine::Native { gc_stress: gc_stress(seed) } });
    }
    trials
}

/// Native code at each level, for one of this machine's processors, and nothing else.
pub(crate) fn plan_levels(compiler: &Compiler, seed: u64) -> Vec<Trial> {
    let cpu = Random::new(!seed).pick(&CPU_LEVELS[..native_cpu() as usize]);
    let trial = |level| {
        let mut settings = compiler.settings.clone();
        (settings.level, settings.cpu, settings.statistics) = (level, cpu, true);
        settings.max_registers = max_registers(seed);
        Trial { settings, engine: Engine::NativeAlone { gc_stress: gc_stress(seed) } }
    };
    [OptLevel::O0, OptLevel::O1, OptLevel::O2].map(trial).into()
}

impl Planner<'_> {
    fn at(&self, level: OptLevel, cpu: CpuLevel) -> Settings {
        let mut settings = self.compiler.settings.clone();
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
                for pass in self.passes.clone() {
                    trials
                        .push(Trial { settings: self.with_passes(vec![pass]), engine: Engine::Interpreter });
                }
            }
            1 | 2 => trials
                .push(Trial { settings: self.with_passes(default_order()), engine: Engine::AfterEachPass }),
            _ => {}
        }
        let order = (0..self.random.between(2, 16)).map(|_| self.random.pick(&self.passes)).collect();
        let engine = if self.random.percent(25) { Engine::ThroughText } else { Engine::Interpreter };
        trials.push(Trial { settings: self.with_passes(order), engine });
        trials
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

    /// The passes that `-O2` does not run.
    fn unusual_passes(&self) -> Vec<String> {
        let usual = default_order();
        self.passes.iter().filter(|pass| !usual.contains(pass)).cloned().collect()
    }

    /// The usual order with odd thresholds, and with the passes that are off by default at their own places.
    fn retuned(&mut self) -> Settings {
        let added = self
            .unusual_passes()
            .into_iter()
            .filter(|_| self.random.percent(70))
            .map(|pass| format!("+{pass}"));
        let added: Vec<_> = added.collect();
        let mut settings = self.with_passes(added);
        settings.passes.take_if(|passes| passes.is_empty());
        self.vary_thresholds(&mut settings);
        settings
    }

    fn vary_thresholds(&mut self, settings: &mut Settings) {
        for param in self.compiler.params() {
            if self.random.percent(20) {
                let (half, double) = (param.default / 2, param.default.saturating_mul(2));
                settings
                    .params
                    .push((param.name.into(), self.random.pick(&[0, 1, 2, 3, 4, half, double, double])));
            }
        }
    }

    /// The usual order with passes dropped, added and moved, and with odd thresholds: near enough for the
    /// later passes to fire, but on code that they do not usually see.
    fn perturbed(&mut self) -> Settings {
        let (mut order, dropped) = (default_order(), self.random.pick(&[0, 5, 20]));
        let unusual = self.unusual_passes();
        order.retain(|_| !self.random.percent(dropped));
        let extra: Vec<_> = (0..self.random.below(5)).map(|_| self.random.pick(&self.passes)).collect();
        for pass in extra.into_iter().chain(unusual) {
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

/// The command that repeats it, but for the file's name.
impl fmt::Display for Trial {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let settings = &self.settings;
        match self.engine {
            Engine::Reference => return out.write_str("tiger2c.py"),
            Engine::Native { gc_stress } | Engine::NativeAlone { gc_stress } => {
                gc_stress.iter().try_for_each(|period| write!(out, "TIGER_GC_STRESS={period} "))?;
                out.write_str("tigerc run")?;
            }
            _ => out.write_str("tigerc run --interpret")?,
        }
        write!(out, " --verify-each -O{}", settings.level as u8)?;
        let flags = [
            (settings.cpu != CpuLevel::V1).then(|| format!("-march=x86-64-v{}", settings.cpu as u8)),
            settings.debug_info.then(|| "-g".into()),
            settings.max_registers.map(|count| format!("--max-registers={count}")),
            settings.passes.as_ref().map(|passes| format!("--passes={}", passes.join(","))),
        ];
        flags.into_iter().flatten().try_for_each(|flag| write!(out, " {flag}"))?;
        settings.disabled.iter().try_for_each(|stage| write!(out, " --disable-pass={stage}"))?;
        settings.params.iter().try_for_each(|(name, value)| write!(out, " --param {name}={value}"))
    }
}
