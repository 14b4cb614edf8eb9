//! A main program that builds a function's inputs and calls it. All that a caller could see stays in globals.

use tigerc_ir::{Block, Builder, FuncId, Function, Location, Module, Op, Type, Value};

use super::objects::{Datum, Object, Start};

/// The global that is 1 once the function has returned.
pub(super) const RETURNED: &str = "(returned)";

/// The module with such a main program. It is for the interpreter alone, as an object is nil-filled at first.
pub(super) fn calling(module: &Module, start: &Start, callee: Option<FuncId>) -> Module {
    let (mut module, mut main) = (module.clone(), Function::new("(caller)", Type::Void, Location::default()));
    let (declarations, mut code) =
        (&mut module.declarations, Builder::new(&mut main, Block::ENTRY, Location::default()));
    let mut objects = Vec::new();
    for object in &start.objects {
        objects.push(match object {
            Object::String(text) => code.function.string(declarations.strings.push(text.clone())),
            Object::Record(id, _) => {
                let fields = declarations.records[*id].fields.iter();
                let zeros: Vec<Value> =
                    fields.map(|&field| code.function.zero(declarations.fields[field].ty)).collect();
                code.emit(Op::NewRecord(*id), &zeros, Type::Ref)
            }
            Object::Array(id, elements) => {
                let operands =
                    [code.int(elements.len() as i64), code.function.zero(declarations.arrays[*id].element)];
                code.emit(Op::NewArray(*id), &operands, Type::Ref)
            }
        });
    }
    let value = |code: &mut Builder, datum| match datum {
        Datum::Int(number) => code.int(number),
        Datum::Nil => code.function.nil(),
        Datum::Object(index) => objects[index],
    };
    for (object, &made) in start.objects.iter().zip(&objects) {
        let (Object::Record(_, contents) | Object::Array(_, contents)) = object else { continue };
        for (index, &datum) in contents.iter().enumerate() {
            let (stored, position) = (value(&mut code, datum), code.int(index as i64));
            match *object {
                Object::Record(id, _) => code.emit(
                    Op::StoreField(declarations.records[id].fields[index]),
                    &[made, stored],
                    Type::Void,
                ),
                Object::Array(id, _) => {
                    code.emit(Op::StoreElement(id), &[made, position, stored], Type::Void)
                }
                Object::String(_) => continue,
            };
        }
    }
    for &(id, _, datum) in &start.globals {
        let stored = value(&mut code, datum);
        code.emit(Op::StoreGlobal(id), &[stored], Type::Void);
    }
    let mut keep = |code: &mut Builder, name: &str, ty, kept| {
        code.emit(Op::StoreGlobal(declarations.add_global(name, ty)), &[kept], Type::Void);
    };
    let mut arguments = Vec::new();
    for (name, ty, datum) in &start.arguments {
        let argument = value(&mut code, *datum);
        keep(&mut code, name, *ty, argument);
        arguments.push(argument);
    }
    if let Some(callee) = callee {
        let ty = module.functions[callee].result;
        let (result, one) = (code.emit(Op::Call(callee), &arguments, ty), code.int(1));
        if ty != Type::Void {
            keep(&mut code, "result", ty, result);
        }
        keep(&mut code, RETURNED, Type::Int, one);
    }
    code.ret(None);
    let entry = module.main();
    module.functions[entry] = main;
    module
}
