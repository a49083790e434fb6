//! The points at which exponentials are summed, taken a few vector registers at a time.

use pulp::Simd;

use super::trig::Angles;

/// Arrays are padded to a multiple of the widest register.
const LANES: usize = 8;

/// The points `u` at which to sum, one array for each coordinate.
#[derive(Clone, Debug, Default)]
pub struct Points {
    pub(super) coordinates: [Vec<f64>; 3],
    len: usize,
}

impl Points {
    /// Replaces the points.
    pub fn set(&mut self, points: impl IntoIterator<Item = [f64; 3]>) {
        let [x, y, z] = &mut self.coordinates;
        x.clear();
        y.clear();
        z.clear();
        for point in points {
            x.push(point[0]);
            y.push(point[1]);
            z.push(point[2]);
        }
        self.len = x.len();
        for axis in &mut self.coordinates {
            axis.resize(self.len.next_multiple_of(LANES), 0.0);
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn get(&self, index: usize) -> [f64; 3] {
        [self.coordinates[0][index], self.coordinates[1][index], self.coordinates[2][index]]
    }

    pub(super) fn padded_len(&self) -> usize {
        self.coordinates[0].len()
    }
}

/// Running sums for `W` registers of points.
pub(super) struct PointBlock<S: Simd, const W: usize> {
    pub simd: S,
    offsets: [[S::f64s; 3]; W],
    pub re: [S::f64s; W],
    pub im: [S::f64s; W],
}

// Closures would not inherit the instruction set that `dispatch` enables, so these are plain loops.
impl<S: Simd, const W: usize> PointBlock<S, W> {
    #[inline(always)]
    fn new(simd: S, points: &Points, origin: [f64; 3], at: usize) -> Self {
        let zero = simd.splat_f64s(0.0);
        let mut block = Self { simd, offsets: [[zero; 3]; W], re: [zero; W], im: [zero; W] };
        for axis in 0..3 {
            let values = &S::as_simd_f64s(&points.coordinates[axis]).0[at..at + W];
            for (offset, &value) in block.offsets.iter_mut().zip(values) {
                offset[axis] = simd.sub_f64s(value, simd.splat_f64s(origin[axis]));
            }
        }
        block
    }

    /// `r·(u - origin)`.
    #[inline(always)]
    pub fn turns(&self, lane: usize, r: [f64; 3]) -> S::f64s {
        let (simd, [x, y, z]) = (self.simd, self.offsets[lane]);
        let along_x = simd.mul_f64s(simd.splat_f64s(r[0]), x);
        let in_plane = simd.mul_add_f64s(simd.splat_f64s(r[1]), y, along_x);
        simd.mul_add_f64s(simd.splat_f64s(r[2]), z, in_plane)
    }

    /// The phase of a term at `r`, at each point.
    #[inline(always)]
    pub fn angles(&self, r: [f64; 3]) -> Angles<S, W> {
        let mut turns = self.re;
        for (lane, turns) in turns.iter_mut().enumerate() {
            *turns = self.turns(lane, r);
        }
        Angles::new(self.simd, turns)
    }

    /// The sines and the cosines of that phase.
    #[inline(always)]
    pub fn sin_cos(&self, r: [f64; 3]) -> ([S::f64s; W], [S::f64s; W]) {
        let angles = self.angles(r);
        (angles.sin(), angles.cos())
    }

    /// Adds `(re + j im)(cos + j sin)`, or only its real part.
    #[inline(always)]
    pub fn add<const COMPLEX: bool>(&mut self, lane: usize, [re, im, cos, sin]: [S::f64s; 4]) {
        let simd = self.simd;
        let partial = simd.mul_add_f64s(re, cos, self.re[lane]);
        self.re[lane] = simd.negate_mul_add_f64s(im, sin, partial);
        if COMPLEX {
            self.im[lane] = simd.mul_add_f64s(im, cos, simd.mul_add_f64s(re, sin, self.im[lane]));
        }
    }
}

/// Work that is done for one block of points at a time.
pub(super) trait Blockwise {
    /// `block` holds zeros, and the points from register `at` on.
    fn run<S: Simd, const W: usize>(&mut self, block: PointBlock<S, W>, at: usize);
}

/// Runs `job` on all the points, in order.
pub(super) fn in_blocks(arch: pulp::Arch, points: &Points, origin: [f64; 3], job: impl Blockwise) {
    struct All<'a, J>(&'a Points, [f64; 3], J);
    impl<J: Blockwise> pulp::WithSimd for All<'_, J> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(points, origin, mut job) = self;
            let (registers, mut at) = (points.padded_len() / S::F64_LANES, 0);
            // Four registers keep the multipliers busy through each chain of dependent steps.
            while at + 4 <= registers {
                job.run::<S, 4>(PointBlock::new(simd, points, origin, at), at);
                at += 4;
            }
            while at + 2 <= registers {
                job.run::<S, 2>(PointBlock::new(simd, points, origin, at), at);
                at += 2;
            }
            if at < registers {
                job.run::<S, 1>(PointBlock::new(simd, points, origin, at), at);
            }
        }
    }
    arch.dispatch(All(points, origin, job));
}
