//! The vector instructions, each with its SSE, AVX and AVX-512 encodings.

use iced_x86::Code::{self, *};
use tigerc_ir::Cond;
use tigerc_ir::pipeline::CpuLevel;

/// Lanes are 64 bits wide unless the name says 32.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VectorOp {
    Add,
    Sub,
    And,
    Or,
    Xor,
    MulLow32,
    /// AVX-512 only.
    Mul,
    /// AVX-512 only.
    Min,
    /// AVX-512 only.
    Max,
    /// SSE4.1 and later.
    Equal,
    /// SSE4.2 and later.
    Greater,
    Equal32,
    /// `(vector, constant)`, as are the next four.
    Shl,
    Shr,
    /// AVX-512 only.
    Sar,
    Sar32,
    Shuffle32,
    /// `(if_clear, if_set, mask)`; AVX only.
    Blend,
    /// `(left, right, if_true, if_false)`; AVX-512 only.
    Select(Cond),
    /// `(int)`: in every lane.
    Splat,
    /// The upper half of a vector.
    HighHalf,
    /// The lower half.
    LowHalf,
    /// The first lane, as an int.
    FirstLane,
}

/// Which encoding a vector of some width gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Sse,
    Avx128,
    Avx256,
    Avx512,
}

impl Encoding {
    pub(crate) fn new(lanes: u8, cpu: CpuLevel) -> Self {
        match lanes {
            2 if cpu < CpuLevel::V3 => Self::Sse,
            2 => Self::Avx128,
            4 => Self::Avx256,
            _ => Self::Avx512,
        }
    }

    pub(crate) fn load(self) -> Code {
        [Movups_xmm_xmmm128, VEX_Vmovups_xmm_xmmm128, VEX_Vmovups_ymm_ymmm256, EVEX_Vmovups_zmm_k1z_zmmm512]
            [self as usize]
    }

    pub(crate) fn store(self) -> Code {
        [Movups_xmmm128_xmm, VEX_Vmovups_xmmm128_xmm, VEX_Vmovups_ymmm256_ymm, EVEX_Vmovups_zmmm512_k1z_zmm]
            [self as usize]
    }
}

impl VectorOp {
    pub(crate) fn is_commutative(self) -> bool {
        use VectorOp::*;
        matches!(self, Add | And | Or | Xor | MulLow32 | Mul | Min | Max | Equal | Equal32)
    }

    pub(crate) fn tied_args(self) -> u8 {
        match self {
            Self::Splat
            | Self::FirstLane
            | Self::Shuffle32
            | Self::Select(_)
            | Self::Blend
            | Self::HighHalf => 0,
            _ if self.is_commutative() => 0b11,
            _ => 0b01,
        }
    }

    pub(crate) fn latency(self, cpu: CpuLevel) -> u32 {
        match self {
            Self::Mul => 15,
            Self::MulLow32 if cpu < CpuLevel::V3 => 3,
            Self::MulLow32 | Self::Splat | Self::Select(_) => 5,
            Self::Greater | Self::Min | Self::Max | Self::HighHalf | Self::FirstLane => 3,
            _ => 1,
        }
    }

    /// The instruction for an operation with two operands; `INVALID` where there is none.
    #[rustfmt::skip]
    pub(crate) fn code(self, encoding: Encoding) -> Code {
        let wide_only = |code| [INVALID, INVALID, INVALID, code];
        let codes = match self {
            Self::Add => [Paddq_xmm_xmmm128, VEX_Vpaddq_xmm_xmm_xmmm128, VEX_Vpaddq_ymm_ymm_ymmm256, EVEX_Vpaddq_zmm_k1z_zmm_zmmm512b64],
            Self::Sub => [Psubq_xmm_xmmm128, VEX_Vpsubq_xmm_xmm_xmmm128, VEX_Vpsubq_ymm_ymm_ymmm256, EVEX_Vpsubq_zmm_k1z_zmm_zmmm512b64],
            Self::And => [Pand_xmm_xmmm128, VEX_Vpand_xmm_xmm_xmmm128, VEX_Vpand_ymm_ymm_ymmm256, EVEX_Vpandq_zmm_k1z_zmm_zmmm512b64],
            Self::Or => [Por_xmm_xmmm128, VEX_Vpor_xmm_xmm_xmmm128, VEX_Vpor_ymm_ymm_ymmm256, EVEX_Vporq_zmm_k1z_zmm_zmmm512b64],
            Self::Xor => [Pxor_xmm_xmmm128, VEX_Vpxor_xmm_xmm_xmmm128, VEX_Vpxor_ymm_ymm_ymmm256, EVEX_Vpxorq_zmm_k1z_zmm_zmmm512b64],
            Self::MulLow32 => [Pmuludq_xmm_xmmm128, VEX_Vpmuludq_xmm_xmm_xmmm128, VEX_Vpmuludq_ymm_ymm_ymmm256, EVEX_Vpmuludq_zmm_k1z_zmm_zmmm512b64],
            Self::Mul => wide_only(EVEX_Vpmullq_zmm_k1z_zmm_zmmm512b64),
            Self::Min => wide_only(EVEX_Vpminsq_zmm_k1z_zmm_zmmm512b64),
            Self::Max => wide_only(EVEX_Vpmaxsq_zmm_k1z_zmm_zmmm512b64),
            Self::Sar => wide_only(EVEX_Vpsraq_zmm_k1z_zmmm512b64_imm8),
            Self::Equal => [Pcmpeqq_xmm_xmmm128, VEX_Vpcmpeqq_xmm_xmm_xmmm128, VEX_Vpcmpeqq_ymm_ymm_ymmm256, INVALID],
            Self::Greater => [Pcmpgtq_xmm_xmmm128, VEX_Vpcmpgtq_xmm_xmm_xmmm128, VEX_Vpcmpgtq_ymm_ymm_ymmm256, INVALID],
            Self::Equal32 => [Pcmpeqd_xmm_xmmm128, INVALID, INVALID, INVALID],
            Self::Shl => [Psllq_xmm_imm8, VEX_Vpsllq_xmm_xmm_imm8, VEX_Vpsllq_ymm_ymm_imm8, EVEX_Vpsllq_zmm_k1z_zmmm512b64_imm8],
            Self::Shr => [Psrlq_xmm_imm8, VEX_Vpsrlq_xmm_xmm_imm8, VEX_Vpsrlq_ymm_ymm_imm8, EVEX_Vpsrlq_zmm_k1z_zmmm512b64_imm8],
            Self::Sar32 => [Psrad_xmm_imm8, INVALID, INVALID, INVALID],
            Self::Shuffle32 => [Pshufd_xmm_xmmm128_imm8, VEX_Vpshufd_xmm_xmmm128_imm8, INVALID, INVALID],
            Self::Blend => [INVALID, VEX_Vblendvpd_xmm_xmm_xmmm128_xmm, VEX_Vblendvpd_ymm_ymm_ymmm256_ymm, INVALID],
            Self::HighHalf => [INVALID, INVALID, VEX_Vextracti128_xmmm128_ymm_imm8, EVEX_Vextracti64x4_ymmm256_k1z_zmm_imm8],
            Self::Splat => [Punpcklqdq_xmm_xmmm128, VEX_Vpbroadcastq_xmm_xmmm64, VEX_Vpbroadcastq_ymm_xmmm64, EVEX_Vpbroadcastq_zmm_k1z_xmmm64],
            Self::Select(_) | Self::LowHalf | Self::FirstLane => [INVALID; 4],
        };
        codes[encoding as usize]
    }
}
