// What the IR's operations mean, after docs/ir.md. A reference is a number, and nil is 0.

// Until the code has looked at `choice`, nothing is known of the result. That spares a path for each variant.
fn depending_on(choice: impl Enum, placeholder: i64, definition: impl Fn() -> i64) -> i64 {
    if is_known(choice) {
        return definition();
    }
    when_known(choice, || axiom(placeholder == definition()));
    placeholder
}

fn binary(op: BinaryOp, x: i64, y: i64) -> i64 {
    depending_on(op, any::<i64>(), || match op {
        Add => smt("bvadd", x, y),
        Sub => smt("bvsub", x, y),
        Mul => smt("bvmul", x, y),
        Div => smt("bvsdiv", x, y),
        Rem => smt("bvsrem", x, y),
        DivUnsigned => smt("bvudiv", x, y),
        RemUnsigned => smt("bvurem", x, y),
        MulHigh => smt("bvashr", smt("bvmul", x as i128, y as i128), 64) as i64,
        MulHighUnsigned => smt("bvlshr", smt("bvmul", x as u64 as u128, y as u64 as u128), 64) as i64,
        MulLow32 => smt("bvmul", x as u32 as i64, y as u32 as i64),
        And => smt("bvand", x, y),
        Or => smt("bvor", x, y),
        Xor => smt("bvxor", x, y),
        Shl => smt("bvshl", x, y & 63),
        Shr => smt("bvlshr", x, y & 63),
        Sar => smt("bvashr", x, y & 63),
    })
}

fn is_defined(op: BinaryOp, y: i64) -> bool {
    let divides = || matches!(op, Div | Rem | DivUnsigned | RemUnsigned).into();
    depending_on(op, any::<i64>(), divides) == 0 || y != 0
}

fn holds(cond: Cond, x: i64, y: i64) -> bool {
    let predicate = || match cond {
        Cond::Eq => "=",
        Cond::Ne => "distinct",
        Cond::Lt => "bvslt",
        Cond::Le => "bvsle",
        Cond::Gt => "bvsgt",
        Cond::Ge => "bvsge",
        Cond::Ult => "bvult",
        Cond::Ule => "bvule",
        Cond::Ugt => "bvugt",
        Cond::Uge => "bvuge",
    };
    let placeholder = if is_known(cond) { 0 } else { unknown("holds", [identity(cond), x, y]) };
    depending_on(cond, placeholder, || smt_holds(predicate(), x, y).into()) != 0
}

// An object's length, or a record's tag.
fn size(object: i64) -> i64 {
    unknown("size", [object])
}

fn length(object: i64) -> i64 {
    axiom(0 <= size(object) && size(object) <= Op::MAX_LENGTH);
    size(object)
}

fn byte(string: i64, index: i64) -> i64 {
    let byte = unknown("byte", [string, index]);
    axiom(0 <= byte && byte <= 255);
    byte
}

// The first byte, or -1. A string of at most one byte is the only one with its code.
fn code(string: i64) -> i64 {
    let code = pick(length(string) == 0, -1, byte(string, 0));
    axiom(length(string) > 1 || string == unknown("short", [code]));
    code
}

fn a_string(string: i64) -> i64 {
    axiom(string != 0);
    code(string);
    string
}

fn literal_string(literal: StringId) -> i64 {
    a_string(unknown("literal", [literal]))
}

// All that is used of the order of strings: first bytes decide, and after them a string that ends comes first.
fn order(left: i64, right: i64) -> i64 {
    let (order, by_code) = (unknown("order", [left, right]), code(left).cmp(&code(right)));
    let one_ends = length(left) <= 1 || length(right) <= 1;
    axiom(-1 <= order && order <= 1 && (left != right || order == 0));
    axiom(by_code == 0 || order == by_code);
    axiom(by_code != 0 || !one_ends || order == length(left).cmp(&length(right)));
    order
}

// The types of the operands, if the result can have this type. `compared` gives that of a comparison's.
fn operand_types(op: Op, ty: Type, compared: impl Fn() -> Type) -> Option<Vec<Type>> {
    let (int, reference) = (Type::Int, Type::Ref);
    let sides = |cond| {
        let side = compared();
        (side == int || side == reference && matches!(cond, Cond::Eq | Cond::Ne)).then_some(side)
    };
    let (operands, result) = match op {
        Op::Copy => (vec![ty], ty),
        Op::Binary(_) | Op::Compare(_) if matches!(ty, Type::Vector(_)) => (vec![ty, ty], ty),
        Op::Select(_) if matches!(ty, Type::Vector(_)) => (vec![ty, ty, ty, ty], ty),
        Op::Int(_) | Op::Builtin(Builtin::ReadByte) => (vec![], int),
        Op::Nil | Op::String(_) | Op::NewRecord(_) => (vec![], reference),
        Op::Narrow(_) => (vec![reference], reference),
        Op::Binary(_) => (vec![int, int], int),
        Op::Compare(_) if ty != int => return None,
        Op::Compare(cond) => (sides(cond).map(|side| vec![side, side])?, int),
        Op::Select(_) if ty == Type::Void => return None,
        Op::Select(cond) => (sides(cond).map(|side| vec![side, side, ty, ty])?, ty),
        Op::Check(cond, _) => (sides(cond).map(|side| vec![side, side])?, Type::Void),
        Op::NewArray(_) => (vec![int, int], reference),
        Op::Length | Op::FirstByte => (vec![reference], int),
        Op::LoadByte => (vec![reference, int], int),
        Op::ShortString => (vec![int], reference),
        Op::Builtin(Builtin::Print) => (vec![reference], Type::Void),
        Op::Builtin(Builtin::Concat) => (vec![reference, reference], reference),
        Op::Builtin(Builtin::Substring) => (vec![reference, int, int], reference),
        Op::Builtin(Builtin::StringEqual | Builtin::StringCompare) => (vec![reference, reference], int),
        // Nothing is known of the others, so no rule on them can be proved.
        _ => (vec![int], ty),
    };
    (result == ty).then_some(operands)
}

// What must hold when an operation runs.
fn needs(op: Op, x: &[i64]) -> bool {
    let is_within = |index: i64, most: i64| index as u64 <= most as u64;
    match op {
        Op::Narrow(kind) => kind.may_be_nil() || x[0] != 0,
        Op::Binary(op) => is_defined(op, x[1]),
        Op::NewArray(_) => x[0] >= 0,
        Op::Length | Op::FirstByte | Op::Builtin(Builtin::Print) => x[0] != 0,
        Op::LoadByte => x[0] != 0 && 0 <= x[1] && x[1] < length(x[0]),
        Op::ShortString => -1 <= x[0] && x[0] <= 255,
        Op::Builtin(Builtin::Substring) => {
            x[0] != 0 && is_within(x[1], length(x[0])) && is_within(x[2], length(x[0]).wrapping_sub(x[1]))
        }
        Op::Builtin(Builtin::Concat | Builtin::StringEqual | Builtin::StringCompare) => x[0] != 0 && x[1] != 0,
        _ => true,
    }
}

// The result of an operation that does nothing else, and gives the same each time.
fn pure_result(op: Op, x: &[i64]) -> Option<i64> {
    Some(match op {
        Op::Int(number) => number,
        Op::Nil => 0,
        Op::String(literal) => literal_string(literal),
        Op::Copy | Op::Narrow(_) => x[0],
        Op::Binary(op) => binary(op, x[0], x[1]),
        Op::Compare(cond) => holds(cond, x[0], x[1]).into(),
        Op::Select(cond) => pick(holds(cond, x[0], x[1]), x[2], x[3]),
        Op::Length => length(x[0]),
        Op::LoadByte => byte(x[0], x[1]),
        Op::FirstByte => code(x[0]),
        Op::ShortString => {
            let string = a_string(unknown("short", [x[0]]));
            axiom(code(string) == x[0] && length(string) <= 1);
            string
        }
        Op::Builtin(Builtin::StringEqual) => (order(x[0], x[1]) == 0).into(),
        Op::Builtin(Builtin::StringCompare) => order(x[0], x[1]),
        _ => return None,
    })
}

// What is known of the result of any operation. `maker` tells the instruction from others.
fn may_give(op: Op, x: &[i64], maker: i64, result: i64) -> bool {
    let is_new = || result != 0 && unknown("maker", [result]) == maker;
    match op {
        _ if let Some(only) = pure_result(op, x) => result == only,
        Op::NewRecord(_) => is_new(),
        Op::NewArray(_) => is_new() && length(result) == x[0],
        Op::Builtin(Builtin::ReadByte) => -1 <= result && result <= 255,
        Op::Builtin(Builtin::Concat) => {
            let (left, right) = (length(a_string(x[0])), length(a_string(x[1])));
            let is_sum = length(a_string(result)) == left.wrapping_add(right);
            is_sum && (left != 0 || result == x[1]) && (right != 0 || result == x[0])
        }
        Op::Builtin(Builtin::Substring) => {
            length(a_string(result)) == x[2] && (x[2] == 0 || byte(result, 0) == byte(x[0], x[1]))
        }
        _ => true,
    }
}
