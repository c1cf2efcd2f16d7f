//! Functions of real expressions. Where the operands are multiples of one unit, the integer function does the work.

use std::sync::{Arc, OnceLock};

use secateur_kernel::{Atom, View};
use secateur_model::rational::{self, is_negative, is_positive};
use secateur_model::{BinaryOp, Expr, NaryOp, Node, Rational, RealFunction, Span, UnaryOp};

use super::super::{Built, Compiler, fits};
use super::affine::{Affine, LONGEST_NUMBER, common_unit, whole};
use super::unknowns::Summary;
use super::{LARGEST_WEIGHT, STEP};

/// What an index chooses from.
pub(super) struct Items {
    pub forms: Vec<Arc<Affine>>,
    /// A unit and its multiples, if they are short.
    views: Option<(Rational, Arc<[View]>)>,
    /// Of all of them.
    pub summary: OnceLock<Summary>,
}

impl Compiler<'_> {
    /// A unit, and views that are the forms' multiples of it. Nothing if a weight would be above the ceiling.
    pub(super) fn views_of(
        &mut self,
        forms: &[&Affine],
        ceiling: i64,
    ) -> Built<Option<(Rational, Vec<View>)>> {
        self.spend(forms.iter().map(|form| STEP * (1 + form.len())).sum())?;
        let unit = common_unit(forms.iter().flat_map(|form| form.numbers()));
        let Some(unit) = unit.filter(|_| forms.iter().all(|form| form.unknowns.is_empty())) else {
            return Ok(None);
        };
        let mut scaled = Vec::with_capacity(forms.len());
        for form in forms {
            self.spend(STEP)?;
            let constant = whole(&(&form.constant / &unit), ceiling.into());
            let Some((mut terms, constant)) = form.terms_in(&unit, ceiling).zip(constant) else {
                return Ok(None);
            };
            terms.constant = constant;
            match self.tidy(&mut terms) {
                Ok((lo, hi)) if fits(lo, hi) && fits(lo + terms.constant, hi + terms.constant) => {
                    scaled.push(terms)
                }
                _ => return Ok(None),
            }
        }
        let views = scaled.into_iter().map(|form| self.view_of(form)).collect::<Built<_>>()?;
        Ok(Some((unit, views)))
    }

    /// An operand of a function that only integers have.
    pub(super) fn multiple_of_unit(&mut self, function: Expr, operand: &Affine) -> Built<(Rational, View)> {
        let operand = self.with_views(operand.clone())?;
        if !operand.unknowns.is_empty() {
            return Err(self.nonlinear(function, "is not linear"));
        }
        let (unit, views) = self.views_of(&[&operand], i64::MAX)?.ok_or_else(|| self.too_wide())?;
        Ok((unit, views[0]))
    }

    pub(super) fn real_function(&mut self, expr: Expr, defined: &mut Vec<Atom>) -> Built<Affine> {
        match self.model.node(expr) {
            Node::Unary(op, operand) => {
                let operand = self.real_operand(operand, defined)?;
                match op {
                    UnaryOp::Abs => self.real_absolute(operand),
                    UnaryOp::Real(RealFunction::Floor) => self.floor(expr, &operand),
                    UnaryOp::Real(RealFunction::Ceil) => Ok(self.floor(expr, &operand.negated())?.negated()),
                    UnaryOp::Real(RealFunction::Sign) => {
                        let view = self.multiple_of_unit(expr, &operand)?.1;
                        let mut sign = Affine::of_view(Rational::ONE, self.flag(view.at_least(1))?.view());
                        sign.add_view(Rational::NEG_ONE, self.flag(view.at_most(-1))?.view());
                        Ok(sign)
                    }
                    _ => Err(self.nonlinear(expr, "is not linear")),
                }
            }
            Node::Binary(op, left, right) => {
                let (left, right) = (self.real_operand(left, defined)?, self.real_operand(right, defined)?);
                match (op, right.as_constant()) {
                    (BinaryOp::Mul, _) => self.real_product(expr, left, right),
                    (BinaryOp::Div, Some(divisor)) if divisor.is_zero() => self.undefined(defined),
                    (BinaryOp::Div, Some(divisor)) => Ok(left.times(&(Rational::ONE / divisor))),
                    (BinaryOp::Pow, Some(exponent))
                        if exponent.is_int()
                            && let Ok(exponent) = i16::try_from(exponent.numerator()) =>
                    {
                        self.real_power(expr, &left, exponent, defined)
                    }
                    _ => Err(self.nonlinear(expr, "is not linear")),
                }
            }
            Node::Nary(op, span) => {
                let items = self.model.operands(span).iter().map(|&item| self.real_operand(item, defined));
                let items = items.collect::<Built<Vec<_>>>()?;
                if op == NaryOp::Max {
                    return self.real_maximum(items);
                }
                Ok(self.real_maximum(items.iter().map(|item| Arc::new(item.negated())).collect())?.negated())
            }
            Node::IfThenElse { condition, then, otherwise } => {
                self.real_branch(condition, [otherwise, then], defined)
            }
            Node::Element { index, items } => self.real_element(index, items, defined),
            _ => Err(self.nonlinear(expr, "is not linear")),
        }
    }

    fn undefined(&mut self, defined: &mut Vec<Atom>) -> Built<Affine> {
        self.needs(&[Atom::FALSE], defined).map(|_| Affine::default())
    }

    fn real_absolute(&mut self, operand: Arc<Affine>) -> Built<Affine> {
        match self.limits_of(&operand) {
            [Some(lo), _] if !is_negative(&lo) => Ok((*operand).clone()),
            [_, Some(hi)] if !is_positive(&hi) => Ok(operand.negated()),
            _ if let Some((unit, views)) = self.views_of(&[&operand], LARGEST_WEIGHT)? => {
                Ok(Affine::of_view(unit, self.absolute(views[0], None)?))
            }
            _ => {
                let result = self.new_maximum(vec![Arc::new(operand.negated()), operand]);
                self.compiled.fractions.unknowns[result.unknowns[0].1 as usize].limits[0] =
                    Some(Rational::ZERO);
                Ok(result)
            }
        }
    }

    fn real_maximum(&mut self, items: Vec<Arc<Affine>>) -> Built<Affine> {
        if let Some(values) = items.iter().map(|item| item.as_constant()).collect::<Option<Vec<_>>>() {
            return Ok(values.into_iter().max().expect("there is an item").clone().into());
        }
        match self.views_of(&items.iter().map(Arc::as_ref).collect::<Vec<_>>(), LARGEST_WEIGHT)? {
            Some((unit, views)) => Ok(Affine::of_view(unit, self.maximum(views, None)?)),
            None => Ok(self.new_maximum(items)),
        }
    }

    fn floor(&mut self, function: Expr, operand: &Affine) -> Built<Affine> {
        if let Some(value) = operand.as_constant() {
            return Ok(Rational::from(value.floor()).into());
        }
        let operand = self.with_views(operand.clone())?;
        if !operand.unknowns.is_empty() {
            return Err(self.nonlinear(function, "is not linear"));
        }
        let views =
            self.views_of(&[&operand, &Rational::ONE.into()], i64::MAX)?.ok_or_else(|| self.too_wide())?.1;
        let quotient = self.divide(BinaryOp::FloorDiv, views[0], views[1], &mut Vec::new())?;
        Ok(Affine::of_view(Rational::ONE, quotient))
    }

    fn real_product(&mut self, expr: Expr, left: Arc<Affine>, right: Arc<Affine>) -> Built<Affine> {
        for (factor, other) in [(&left, &right), (&right, &left)] {
            if let Some(value) = factor.as_constant() {
                return Ok(other.times(value));
            }
        }
        for (factor, other) in [(&left, &right), (&right, &left)] {
            // A factor with two values chooses one of two multiples.
            if let ([(weight, var)], []) = (&factor.integers[..], &factor.unknowns[..])
                && self.engine.domains.size(*var) <= 2
                && self.views_of(&[other], LARGEST_WEIGHT)?.is_none()
            {
                let (lb, ub) = self.bounds((*var).into());
                let multiples = [lb, ub]
                    .map(|value| Arc::new(other.times(&(weight * Rational::from(value) + &factor.constant))));
                let (index, items) =
                    (self.flag(View::from(*var).at_least(ub))?.view(), self.new_items(multiples.into())?);
                return self.real_select(index, items);
            }
        }
        let (left, right) = (self.multiple_of_unit(expr, &left)?, self.multiple_of_unit(expr, &right)?);
        Ok(Affine::of_view(left.0 * right.0, self.product(left.1, right.1, None)?))
    }

    fn real_power(
        &mut self,
        expr: Expr,
        base: &Affine,
        exponent: i16,
        defined: &mut Vec<Atom>,
    ) -> Built<Affine> {
        let is_short =
            |number| rational::length(number) * usize::from(exponent.unsigned_abs()) <= LONGEST_NUMBER;
        match (base.as_constant(), exponent) {
            (_, 0) => Ok(Rational::ONE.into()),
            (_, 1) => Ok(base.clone()),
            _ if !base.numbers().all(is_short) => {
                Err(self.nonlinear(expr, "has numbers with too many digits"))
            }
            (Some(value), ..0) if value.is_zero() => self.undefined(defined),
            (Some(value), _) => Ok(value.pow(exponent.into()).into()),
            (None, ..0) => Err(self.nonlinear(expr, "is not linear")),
            (None, _) => {
                let (unit, view) = self.multiple_of_unit(expr, base)?;
                Ok(Affine::of_view(
                    unit.pow(exponent.into()),
                    self.power(view, View::constant(exponent.into()), None)?,
                ))
            }
        }
    }

    fn real_branch(
        &mut self,
        condition: Expr,
        branches: [Expr; 2],
        defined: &mut Vec<Atom>,
    ) -> Built<Affine> {
        let condition = self.reify(condition)?;
        if let Some(truth) = self.engine.domains.truth(condition) {
            return Ok((*self.real_operand(branches[usize::from(truth)], defined)?).clone());
        }
        let mut forms = Vec::new();
        for (branch, is_avoided) in branches.into_iter().zip([condition, !condition]) {
            let mut conditions = Vec::new();
            forms.push(self.requiring(false, |this| this.real_operand(branch, &mut conditions))?);
            let is_defined = self.all(conditions)?;
            let is_safe = self.any([is_avoided, is_defined])?;
            self.needs(&[is_safe], defined)?;
        }
        let (index, items) = (self.flag(condition)?.view(), self.new_items(forms)?);
        self.real_select(index, items)
    }

    fn real_element(&mut self, index: Expr, span: Span, defined: &mut Vec<Atom>) -> Built<Affine> {
        let index = self.operand(index, defined)?;
        let exprs = self.model.operands(span);
        self.spend(exprs.len())?;
        if !self.compiled.fractions.arrays.contains_key(exprs) {
            let mut conditions = Vec::new();
            let forms = exprs.iter().map(|&item| self.real_operand(item, &mut conditions));
            let forms = forms.collect::<Built<_>>()?;
            let array = (self.new_items(forms)?, self.all(conditions)?);
            self.compiled.fractions.arrays.insert(exprs.into(), array);
        }
        let (items, all_defined) = self.compiled.fractions.arrays[exprs].clone();
        defined.push(all_defined);
        let index = self.confined(index, 0, items.forms.len() as i64 - 1, defined)?;
        self.real_select(index, items)
    }

    fn new_items(&mut self, forms: Vec<Arc<Affine>>) -> Built<Arc<Items>> {
        let views = self.views_of(&forms.iter().map(Arc::as_ref).collect::<Vec<_>>(), LARGEST_WEIGHT)?;
        let views = views.map(|(unit, views)| (unit, views.into()));
        Ok(Arc::new(Items { forms, views, summary: OnceLock::new() }))
    }

    /// The index lies within the items.
    fn real_select(&mut self, index: View, items: Arc<Items>) -> Built<Affine> {
        if let Some(place) = self.engine.domains.value(index) {
            return Ok((*items.forms[place as usize]).clone());
        }
        if self.is_boolean(index)
            && let [Some(first), Some(second)] = [0, 1].map(|place| items.forms[place].as_constant())
        {
            let step = Affine::of_view(second - first, index);
            return Ok(Affine { constant: step.constant + first, ..step });
        }
        match &items.views {
            Some((unit, views)) => {
                Ok(Affine::of_view(unit.clone(), self.select(index, views.clone(), None)?))
            }
            None => self.new_selection(index, items),
        }
    }
}
