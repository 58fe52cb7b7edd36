//! A maximum matching of rows to columns that prefers cheap entries.

#[derive(Clone, Copy)]
pub struct Edge {
    pub column: usize,
    pub cost: u8,
}

pub struct Matching {
    pub column_of: Vec<Option<usize>>,
    pub row_of: Vec<Option<usize>>,
}

impl Matching {
    /// Matches as much as it can with the cheapest entries, and then admits the next dearer.
    pub fn new(rows: &[Vec<Edge>], columns: usize) -> Self {
        let mut matching = Self { column_of: vec![None; rows.len()], row_of: vec![None; columns] };
        let mut is_present = [false; 256];
        rows.iter().flatten().for_each(|edge| is_present[usize::from(edge.cost)] = true);
        for cost in (0..=u8::MAX).filter(|&cost| is_present[usize::from(cost)]) {
            let mut reached_from = vec![None; columns];
            // Rows with little choice go first, which leaves few to be moved later.
            let mut open: Vec<usize> =
                (0..rows.len()).filter(|&row| matching.column_of[row].is_none()).collect();
            open.sort_by_cached_key(|&row| {
                rows[row].iter().filter(|edge| edge.cost <= cost).count() > 1
            });
            for row in open {
                matching.augment(rows, row, cost, &mut reached_from);
            }
        }
        matching
    }

    /// Breadth-first search for a free column. The marks of a failed search stay, since no later
    /// one can succeed through its columns.
    fn augment(
        &mut self,
        rows: &[Vec<Edge>],
        start: usize,
        cost: u8,
        reached_from: &mut [Option<usize>],
    ) {
        let mut queue = vec![start];
        let mut next = 0;
        while let Some(&row) = queue.get(next) {
            next += 1;
            let admitted = || rows[row].iter().filter(|edge| edge.cost <= cost);
            let free = admitted().filter(|edge| self.row_of[edge.column].is_none());
            if let Some(edge) = free.min_by_key(|edge| (edge.cost, edge.column != row)) {
                let marked: Vec<usize> =
                    queue.iter().filter_map(|&row| self.column_of[row]).collect();
                let mut link = Some((row, edge.column));
                while let Some((row, column)) = link {
                    self.row_of[column] = Some(row);
                    let released = self.column_of[row].replace(column);
                    link = released.and_then(|column| Some((reached_from[column]?, column)));
                }
                return marked.into_iter().for_each(|column| reached_from[column] = None);
            }
            for edge in admitted() {
                if reached_from[edge.column].is_none() {
                    reached_from[edge.column] = Some(row);
                    queue.extend(self.row_of[edge.column]);
                }
            }
        }
    }

    pub fn free_rows(&self) -> Vec<usize> {
        (0..self.column_of.len()).filter(|&row| self.column_of[row].is_none()).collect()
    }

    pub fn free_columns(&self) -> Vec<usize> {
        (0..self.row_of.len()).filter(|&column| self.row_of[column].is_none()).collect()
    }
}
