//! Vertices sorted by degree, with a decrement in constant time.

use crate::sort::sort_by_float;

/// One array of all vertices: first the removed ones in order of removal, then the others by degree.
#[derive(Clone)]
pub struct Buckets {
    sorted: Vec<u32>,
    place: Vec<u32>,
    /// Where each degree begins in `sorted`.
    front: Vec<u32>,
}

impl Buckets {
    pub fn new(degrees: &[u32]) -> Self {
        let mut sorted: Vec<u32> = (0..degrees.len() as u32).collect();
        sort_by_float(&mut sorted, |&vertex| degrees[vertex as usize].into());
        let mut place = vec![0; degrees.len()];
        for (at, &vertex) in sorted.iter().enumerate() {
            place[vertex as usize] = at as u32;
        }
        let largest = degrees.iter().copied().max().unwrap_or(0);
        let front =
            (0..=largest).map(|d| sorted.partition_point(|&v| degrees[v as usize] < d) as u32).collect();
        Self { sorted, place, front }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.sorted.copy_from_slice(&other.sorted);
        self.place.copy_from_slice(&other.place);
        self.front.copy_from_slice(&other.front);
    }

    pub fn bytes(&self) -> usize {
        4 * (2 * self.sorted.len() + self.front.len())
    }

    /// The vertices still present, by ascending degree.
    #[inline]
    pub fn present(&self) -> &[u32] {
        &self.sorted[self.front[0] as usize..]
    }

    #[inline]
    pub fn removed(&self) -> &[u32] {
        &self.sorted[..self.front[0] as usize]
    }

    /// Moves a vertex from bucket `degree` to the end of the one below.
    #[inline(always)]
    pub fn lower(&mut self, vertex: u32, degree: u32) {
        let front = self.front[degree as usize];
        self.front[degree as usize] = front + 1;
        let (other, place) = (self.sorted[front as usize], self.place[vertex as usize]);
        self.sorted[place as usize] = other;
        self.place[other as usize] = place;
        self.sorted[front as usize] = vertex;
        self.place[vertex as usize] = front;
    }

    /// Sinks a vertex through every bucket; each one's first vertex fills the hole that it leaves.
    #[inline]
    pub fn remove(&mut self, vertex: u32, degree: u32) {
        let mut hole = self.place[vertex as usize];
        for front in self.front[..=degree as usize].iter_mut().rev() {
            let other = self.sorted[*front as usize];
            // In an empty bucket the front is the hole itself, whose stale content must not move.
            let other = if *front == hole { vertex } else { other };
            self.sorted[hole as usize] = other;
            self.place[other as usize] = hole;
            hole = *front;
            *front += 1;
        }
        self.sorted[hole as usize] = vertex;
        self.place[vertex as usize] = hole;
    }
}
