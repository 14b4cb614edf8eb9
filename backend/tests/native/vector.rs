//! Vector operations at each level and width.

use tigerc_ir::Reduction;

use super::*;

fn every_operation(lanes: u8) -> Module {
    let ty = Type::Vector(lanes);
    for_each_edge(|builder, subject| {
        let [left, right] = [0, 5].map(|offset| subject.load(builder, offset, ty));
        let zero = builder.int(0);
        let mut results = vec![builder.emit(Op::LaneIndices, &[], ty)];
        results.extend([zero, subject.index].map(|scalar| builder.emit(Op::Splat, &[scalar], ty)));
        for &op in BinaryOp::ALL.iter().filter(|op| op.has_vector_form()) {
            if op.is_shift() {
                results.extend([0, 3, 32, 63].map(|count| builder.binary_with(op, left, count)));
            } else {
                let loaded = subject.load(builder, 1, ty);
                results.extend(
                    [(left, loaded), (right, left)].map(|(left, right)| builder.binary(op, left, right)),
                );
            }
        }
        for &cond in Cond::ALL {
            results.extend([left, right].map(|other| builder.emit(Op::Compare(cond), &[left, other], ty)));
            for [if_true, if_false] in [[left, right], [right, left], [results[0], right]] {
                results.push(builder.emit(Op::Select(cond), &[left, right, if_true, if_false], ty));
            }
        }
        for reduction in [Reduction::Add, Reduction::Min, Reduction::Max, Reduction::Or] {
            let total = builder.emit(Op::Reduce(reduction), &[left], Type::Int);
            show(builder, total);
        }
        let scratch = 2 * EDGES.len() as i64;
        for result in results {
            let start = builder.int(scratch);
            builder.emit(Op::StoreElement(subject.array), &[subject.table, start, result], Type::Void);
            for lane in 0..i64::from(lanes) {
                let index = builder.int(scratch + lane);
                let element =
                    builder.emit(Op::LoadElement(subject.array), &[subject.table, index], Type::Int);
                show(builder, element);
            }
        }
    })
}

#[test]
fn every_operation_at_each_level_that_the_machine_has() {
    for level in machine_levels() {
        for lanes in [2, 4, 8].into_iter().filter(|&lanes| lanes <= level.lanes()) {
            let module = every_operation(lanes);
            assert_agrees(&module, settings(level, None));
            assert_agrees(&module, settings(level, Some(4)));
        }
    }
}

#[test]
fn avx512_encodes_on_any_machine() {
    let (module, session) = (every_operation(8), Session::new(settings(CpuLevel::V4, None)));
    tigerc_backend::compile(&module, &mut session.trace()).unwrap();
    let listing = tigerc_backend::assembly(&module, &mut session.trace()).unwrap().to_string();
    for wanted in
        ["vpmullq zmm", "vpsraq  zmm", "vpminsq zmm", "vpmaxsq zmm", "{k1}", "vextracti64x4", "vzeroupper"]
    {
        assert!(listing.contains(wanted), "no `{wanted}` in\n{listing}");
    }
}
