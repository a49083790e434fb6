//! The inner loops, on the widest vector instructions that the processor has.
//!
//! Every slice is a multiple of [`LANES`] long. Sums across a slice are kept in that many lanes
//! whatever the width of a register, so every instruction set gives the same bits.

use pulp::Simd;

pub(super) const LANES: usize = 16;
/// Keeps the square of a ratio of powers within single precision.
const LEAST_POWER: f32 = 1e-15;

/// Defines a function whose body is compiled for each instruction set. A closure in the body
/// would not inherit that set, so these loops index.
macro_rules! kernel {
    ($(#[$doc:meta])* fn $name:ident$(<$(const $constant:ident: $kind:ty),*>)?
        ($simd:ident, $($argument:ident: $type:ty),* $(,)?) -> $output:ty $body:block) => {
        $(#[$doc])*
        pub(super) fn $name<'a $($(, const $constant: $kind)*)?>($($argument: $type),*) -> $output {
            struct Job<'a $($(, const $constant: $kind)*)?>($($type),*);
            impl<'a $($(, const $constant: $kind)*)?> pulp::WithSimd
                for Job<'a $($(, $constant)*)?>
            {
                type Output = $output;

                #[inline(always)]
                fn with_simd<S: Simd>(self, $simd: S) -> $output {
                    let Self($($argument),*) = self;
                    $body
                }
            }
            pulp::Arch::new().dispatch(Job::<'a $($(, $constant)*)?>($($argument),*))
        }
    };
}

#[inline(always)]
fn registers<S: Simd>(values: &[f32], count: usize) -> &[S::f32s] {
    &S::as_simd_f32s(values).0[..count]
}

#[inline(always)]
fn lanes_total<S: Simd>(sums: &[S::f32s]) -> f32 {
    pulp::bytemuck::cast_slice::<_, f32>(sums)[..LANES].iter().sum()
}

#[inline(always)]
fn inverse<S: Simd>(simd: S, power: S::f32s) -> S::f32s {
    simd.div_f32s(simd.splat_f32s(1.0), simd.max_f32s(power, simd.splat_f32s(LEAST_POWER)))
}

kernel! {
    /// `out = start + Σ factor × row`.
    fn combine<const N: usize>(simd, out: &'a mut [f32], start: &'a [f32], rows: [(&'a [f32], f32); N]) -> () {
        let out = S::as_mut_simd_f32s(out).0;
        let start = registers::<S>(start, out.len());
        let mut terms = [(start, simd.splat_f32s(0.0)); N];
        for n in 0..N {
            terms[n] = (registers::<S>(rows[n].0, out.len()), simd.splat_f32s(rows[n].1));
        }
        for i in 0..out.len() {
            let mut sum = start[i];
            for (row, factor) in &terms {
                sum = simd.mul_add_f32s(row[i], *factor, sum);
            }
            out[i] = sum;
        }
    }
}

kernel! {
    /// Fills `out`, row by row, with `scale × Σ deltas[part] × fields[part]` for each of `rows`,
    /// which gives where its fields start in `table`, and its scale. A part's fields are `width`
    /// long, and repeat along the deltas.
    fn spread(
        simd,
        out: &'a mut [f32],
        table: &'a [f32],
        rows: &'a [(usize, f32)],
        deltas: &'a [Vec<f32>],
        width: usize,
    ) -> () {
        let (count, zero) = (width / S::F32_LANES, simd.splat_f32s(0.0));
        for (out, &(first, scale)) in out.chunks_exact_mut(deltas[0].len()).zip(rows) {
            let scale = simd.splat_f32s(scale);
            for (part, deltas) in deltas.iter().enumerate() {
                let fields = registers::<S>(&table[first + part * width..], count);
                for at in (0..out.len()).step_by(width) {
                    let out = &mut S::as_mut_simd_f32s(&mut out[at..]).0[..count];
                    let deltas = registers::<S>(&deltas[at..], count);
                    for i in 0..count {
                        let sum = if part == 0 { zero } else { out[i] };
                        out[i] = simd.mul_add_f32s(simd.mul_f32s(deltas[i], scale), fields[i], sum);
                    }
                }
            }
        }
    }
}

kernel! {
    /// Each power times its scale and `unit`, or if `lower` the inverse of that; 0 where the
    /// scale is. `im` may be empty.
    fn ratios(simd, out: &'a mut [f32], re: &'a [f32], im: &'a [f32], scales: &'a [f32], unit: f32, lower: bool) -> () {
        let (out, zero) = (S::as_mut_simd_f32s(out).0, simd.splat_f32s(0.0));
        let (re, scales) = (registers::<S>(re, out.len()), registers::<S>(scales, out.len()));
        let (im, unit) = (S::as_simd_f32s(im).0, simd.splat_f32s(unit));
        for i in 0..out.len() {
            let mut power = simd.mul_f32s(re[i], re[i]);
            if let Some(&im) = im.get(i) {
                power = simd.mul_add_f32s(im, im, power);
            }
            let mut ratio = simd.mul_f32s(power, simd.mul_f32s(scales[i], unit));
            if lower {
                let counts = simd.greater_than_f32s(scales[i], zero);
                ratio = simd.select_f32s(counts, inverse(simd, ratio), zero);
            }
            out[i] = ratio;
        }
    }
}

kernel! {
    /// `Σ max(0, unit × peak - 1)²` and the highest peak, of ratios that lie between two zeros.
    fn peaks(simd, ratios: &'a [f32], unit: f32) -> (f32, f32) {
        let (count, wide) = ((ratios.len() - 2) / S::F32_LANES, LANES / S::F32_LANES);
        let (before, here) = (registers::<S>(ratios, count), registers::<S>(&ratios[1..], count));
        let after = registers::<S>(&ratios[2..], count);
        let (zero, minus_one) = (simd.splat_f32s(0.0), simd.splat_f32s(-1.0));
        let (mut sums, mut highest, unit) = ([zero; LANES], zero, simd.splat_f32s(unit));
        for block in 0..count / wide {
            for (offset, sum) in sums[..wide].iter_mut().enumerate() {
                let i = block * wide + offset;
                let tops = simd.greater_than_or_equal_f32s(here[i], simd.max_f32s(before[i], after[i]));
                let excess = simd.max_f32s(simd.mul_add_f32s(here[i], unit, minus_one), zero);
                let excess = simd.select_f32s(tops, excess, zero);
                *sum = simd.mul_add_f32s(excess, excess, *sum);
                highest = simd.max_f32s(highest, here[i]);
            }
        }
        (lanes_total::<S>(&sums), simd.reduce_max_f32s(highest))
    }
}

kernel! {
    /// Adds to each move's sum `max(0, ratio - 1)²` for each peak, where the ratio is of its
    /// power to that of the first row, or if `LOWER` the inverse. `deltas` has a row of moves for
    /// each of `fields`, which come in `PLANES`.
    fn screen<const PLANES: usize, const LOWER: bool>(
        simd, sums: &'a mut [f32], fields: &'a [f32], deltas: &'a [f32],
    ) -> () {
        let sums = S::as_mut_simd_f32s(sums).0;
        let rows = Rows::<S, PLANES, LOWER> {
            simd,
            fields: fields.as_chunks().0,
            deltas: S::as_simd_f32s(deltas).0,
            length: sums.len(),
        };
        let mut at = 0;
        while at < sums.len() {
            at += match sums.len() - at {
                4.. => rows.add::<4>(at, sums),
                2.. => rows.add::<2>(at, sums),
                _ => rows.add::<1>(at, sums),
            };
        }
    }
}

struct Rows<'a, S: Simd, const PLANES: usize, const LOWER: bool> {
    simd: S,
    fields: &'a [[f32; PLANES]],
    deltas: &'a [S::f32s],
    length: usize,
}

impl<S: Simd, const PLANES: usize, const LOWER: bool> Rows<'_, S, PLANES, LOWER> {
    #[inline(always)]
    fn powers<const W: usize>(&self, peak: usize, at: usize) -> [S::f32s; W] {
        let simd = self.simd;
        let mut powers = [simd.splat_f32s(0.0); W];
        for (plane, &field) in self.fields[peak].iter().enumerate() {
            let first = (peak * PLANES + plane) * self.length + at;
            for (power, &delta) in powers.iter_mut().zip(&self.deltas[first..first + W]) {
                let field = simd.add_f32s(simd.splat_f32s(field), delta);
                *power = simd.mul_add_f32s(field, field, *power);
            }
        }
        powers
    }

    /// Screens `W` registers of moves, and returns `W`.
    #[inline(always)]
    fn add<const W: usize>(&self, at: usize, sums: &mut [S::f32s]) -> usize {
        let simd = self.simd;
        let (zero, minus_one) = (simd.splat_f32s(0.0), simd.splat_f32s(-1.0));
        let (mut units, mut totals) = (self.powers::<W>(0, at), [zero; W]);
        for unit in units.iter_mut().filter(|_| !LOWER) {
            *unit = inverse(simd, *unit);
        }
        for peak in 1..self.fields.len() {
            let powers = self.powers::<W>(peak, at);
            for w in 0..W {
                let power = if LOWER { inverse(simd, powers[w]) } else { powers[w] };
                let excess = simd.max_f32s(simd.mul_add_f32s(power, units[w], minus_one), zero);
                totals[w] = simd.mul_add_f32s(excess, excess, totals[w]);
            }
        }
        for (sum, total) in sums[at..at + W].iter_mut().zip(totals) {
            *sum = simd.add_f32s(*sum, total);
        }
        W
    }
}
