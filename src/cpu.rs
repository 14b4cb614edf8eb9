//! Finds the level of the processor that the compiler runs on.

use tigerc_ir::pipeline::CpuLevel;

/// The highest x86-64 level, as the psABI defines them, that this machine and its kernel support.
#[cfg(target_arch = "x86_64")]
pub fn native_cpu() -> CpuLevel {
    macro_rules! has {
        ($($feature:tt),*) => { $(std::arch::is_x86_feature_detected!($feature))&&* };
    }
    if !has!("cmpxchg16b", "popcnt", "sse3", "ssse3", "sse4.1", "sse4.2") {
        CpuLevel::V1
    } else if !has!("avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "lzcnt", "movbe") {
        CpuLevel::V2
    } else if !has!("avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl") {
        CpuLevel::V3
    } else {
        CpuLevel::V4
    }
}

/// The level that every x86-64 has, since this machine is not one.
#[cfg(not(target_arch = "x86_64"))]
pub fn native_cpu() -> CpuLevel {
    CpuLevel::V1
}
