//! Truth values, choices and comparisons.

use tigerc_ir::Cond;

use super::{ALL_INTS, Head, Sort, Symbol, Term, Terms};

impl Terms {
    fn formula(&mut self, head: Head, args: &[Term]) -> Term {
        self.intern(head, args, Sort::Bool, ALL_INTS)
    }

    pub(crate) fn bool(&mut self, truth: bool) -> Term {
        self.formula(Head::Bool(truth), &[])
    }

    pub(crate) fn as_bool(&self, term: Term) -> Option<bool> {
        match self[term].head {
            Head::Bool(truth) => Some(truth),
            _ => None,
        }
    }

    pub(crate) fn not(&mut self, term: Term) -> Term {
        match self[term].head {
            Head::Bool(truth) => self.bool(!truth),
            Head::Not => self[term].args[0],
            _ => self.formula(Head::Not, &[term]),
        }
    }

    pub(crate) fn are_opposite(&self, one: Term, other: Term) -> bool {
        let negates = |outer: Term, inner| self[outer].head == Head::Not && self[outer].args[0] == inner;
        negates(one, other) || negates(other, one)
    }

    pub(crate) fn and(&mut self, left: Term, right: Term) -> Term {
        match (self.as_bool(left), self.as_bool(right)) {
            (Some(true), _) | (_, Some(false)) => right,
            (_, Some(true)) | (Some(false), _) => left,
            _ if left == right => left,
            _ if self.are_opposite(left, right) => self.bool(false),
            _ => self.formula(Head::And, &[left.min(right), left.max(right)]),
        }
    }

    pub(crate) fn or(&mut self, left: Term, right: Term) -> Term {
        let (left, right) = (self.not(left), self.not(right));
        let neither = self.and(left, right);
        self.not(neither)
    }

    pub(crate) fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let denied = self.not(premise);
        self.or(denied, conclusion)
    }

    pub(crate) fn all(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let truth = self.bool(true);
        terms.into_iter().fold(truth, |all, term| self.and(all, term))
    }

    pub(crate) fn any(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let falsehood = self.bool(false);
        terms.into_iter().fold(falsehood, |any, term| self.or(any, term))
    }

    pub(crate) fn as_ite(&self, term: Term) -> Option<[Term; 3]> {
        let node = &self[term];
        (node.head == Head::Ite).then(|| [node.args[0], node.args[1], node.args[2]])
    }

    pub(crate) fn ite(&mut self, test: Term, then: Term, otherwise: Term) -> Term {
        if let Some(truth) = self.as_bool(test) {
            return if truth { then } else { otherwise };
        }
        if self[test].head == Head::Not {
            return self.ite(self[test].args[0], otherwise, then);
        }
        let settled =
            |way: Term, arm| self.as_ite(way).filter(|ite| ite[0] == test).map_or(way, |ite| ite[arm]);
        let (then, otherwise) = (settled(then, 1), settled(otherwise, 2));
        if then == otherwise {
            return then;
        }
        if self[then].head == Head::Lanes {
            let lanes: Vec<Term> = (0..self[then].args.len())
                .map(|lane| self.ite(test, self.lane(then, lane), self.lane(otherwise, lane)))
                .collect();
            return self.lanes(&lanes);
        }
        match (self.as_bool(then), self.as_bool(otherwise)) {
            (Some(true), _) => self.or(test, otherwise),
            (_, Some(false)) => self.and(test, then),
            (_, Some(true)) => self.implies(test, then),
            (Some(false), _) => {
                let fails = self.not(test);
                self.and(fails, otherwise)
            }
            _ => {
                let (one, other) = (self[then].range, self[otherwise].range);
                let range = (one.0.min(other.0), one.1.max(other.1));
                self.intern(Head::Ite, &[test, then, otherwise], self[then].sort, range)
            }
        }
    }

    fn is_constant(&self, term: Term) -> bool {
        self.as_int(term).is_some() || matches!(self.symbol(term), Some(Symbol::Nil | Symbol::Literal(_)))
    }

    /// Takes an operation on a constant and a choice that may give a constant into both arms, where it folds.
    pub(super) fn distribute(
        &mut self,
        [left, right]: [Term; 2],
        operate: &dyn Fn(&mut Self, Term, Term) -> Term,
    ) -> Option<Term> {
        let is_left = self.is_constant(right);
        let (choice, constant) = if is_left { (left, right) } else { (right, left) };
        let [test, then, otherwise] = self.as_ite(choice).filter(|_| self.is_constant(constant))?;
        if !self.is_constant(then) && !self.is_constant(otherwise) {
            return None;
        }
        let [then, otherwise] = [then, otherwise]
            .map(|way| if is_left { operate(self, way, constant) } else { operate(self, constant, way) });
        Some(self.ite(test, then, otherwise))
    }

    /// An equation that stands as it is written, for an axiom to state what the constructors fold.
    pub(crate) fn equation(&mut self, left: Term, right: Term) -> Term {
        self.formula(Head::Eq, &[left.min(right), left.max(right)])
    }

    pub(crate) fn eq(&mut self, left: Term, right: Term) -> Term {
        let (one, other) = (self[left].range, self[right].range);
        if left == right {
            return self.bool(true);
        }
        if one.1 < other.0 || other.1 < one.0 || self.is_constant(left) && self.is_constant(right) {
            return self.bool(false);
        }
        if let Some(spread) = self.distribute([left, right], &Self::eq) {
            return spread;
        }
        if self[left].sort == Sort::Int {
            let gap = self.combine(0, &[(left, 1), (right, -1)]);
            let node = self.node(gap);
            match (&node.head, &node.args[..]) {
                (Head::Sum(constant, _), []) => return self.bool(*constant == 0),
                (Head::Sum(constant, coefficients), &[only]) if coefficients[0].unsigned_abs() == 1 => {
                    let solution = self.int(constant.wrapping_mul(-coefficients[0]));
                    let spread = self.distribute([only, solution], &Self::eq);
                    return spread.unwrap_or_else(|| self.equation(only, solution));
                }
                _ => {}
            }
        }
        self.equation(left, right)
    }

    pub(crate) fn less(&mut self, left: Term, right: Term) -> Term {
        let (one, other) = (self[left].range, self[right].range);
        if one.1 < other.0 || one.0 >= other.1 || left == right {
            return self.bool(one.1 < other.0);
        }
        if let Some(spread) = self.distribute([left, right], &Self::less) {
            return spread;
        }
        if let Some(constant) = self.as_int(left) {
            let next = self.int(constant + 1);
            let at_most = self.less(right, next);
            return self.not(at_most);
        }
        self.formula(Head::Less, &[left, right])
    }

    pub(crate) fn below(&mut self, left: Term, right: Term) -> Term {
        let (one, other) = (self[left].range, self[right].range);
        if one.0 >= 0 && other.0 >= 0 || one.1 < 0 && other.1 < 0 {
            return self.less(left, right);
        }
        if one.0 >= 0 && other.1 < 0 || one.1 < 0 && other.0 >= 0 || left == right {
            return self.bool(left != right && one.0 >= 0);
        }
        self.formula(Head::Below, &[left, right])
    }

    pub(crate) fn compare(&mut self, cond: Cond, left: Term, right: Term) -> Term {
        match cond {
            Cond::Eq => self.eq(left, right),
            Cond::Lt => self.less(left, right),
            Cond::Gt => self.less(right, left),
            Cond::Ult => self.below(left, right),
            Cond::Ugt => self.below(right, left),
            _ => {
                let opposite = match cond {
                    Cond::Ne => self.eq(left, right),
                    Cond::Ge => self.less(left, right),
                    Cond::Le => self.less(right, left),
                    Cond::Uge => self.below(left, right),
                    Cond::Ule => self.below(right, left),
                    _ => unreachable!("a comparison has no encoding"),
                };
                self.not(opposite)
            }
        }
    }

    pub(crate) fn compare_with(&mut self, cond: Cond, left: Term, right: i64) -> Term {
        let right = self.int(right);
        self.compare(cond, left, right)
    }

    pub(crate) fn is_within(&mut self, term: Term, (low, high): (i64, i64)) -> Term {
        let ends = [self.compare_with(Cond::Ge, term, low), self.compare_with(Cond::Le, term, high)];
        self.all(ends)
    }

    /// 1 or 0.
    pub(crate) fn indicator(&mut self, test: Term) -> Term {
        let (one, zero) = (self.int(1), self.int(0));
        self.ite(test, one, zero)
    }
}
