use secateur_kernel::{Domains, Events, Outcome, Progress, Propagator, Subscriptions, View, because};

/// `row * columns + column == position`, with every value filtered: the index into a matrix.
/// The column lies in `0..columns`, and the position in the rows `rows.0..=rows.1`.
pub struct Position {
    pub row: View,
    pub column: View,
    pub position: View,
    pub columns: i64,
    pub rows: (i64, i64),
}

impl Propagator for Position {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&[self.row, self.column, self.position], Events::DOMAIN);
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let Self { row, column, position, columns, rows } = *self;
        if let (Some(down), Some(across)) = (domains.value(row), domains.value(column)) {
            domains.fix(position, down * columns + across, [row.equals(down), column.equals(across)])?;
            return Ok(Progress::Entailed);
        }
        let mut next = domains.lb(position);
        while let Some(place) = domains.next_value(position, next) {
            let parts = [row.differs(place.div_euclid(columns)), column.differs(place.rem_euclid(columns))];
            if let Some(missing) = parts.into_iter().find(|&atom| domains.is_true(atom)) {
                domains.remove(position, place, [missing])?;
            }
            next = place + 1;
        }
        for (view, stride, others, other_stride) in
            [(row, columns, (0, columns - 1), 1), (column, 1, rows, columns)]
        {
            let mut next = domains.lb(view);
            while let Some(value) = domains.next_value(view, next) {
                let gone = (others.0..=others.1)
                    .map(|other| position.differs(value * stride + other * other_stride));
                if gone.clone().all(|atom| domains.is_true(atom)) {
                    domains.remove(view, value, because(|_, why| why.extend(gone)))?;
                }
                next = value + 1;
            }
        }
        Ok(Progress::Fixpoint)
    }
}
