//! Control flow, memory spaces and collectives in NVRTC's PTX, against the same in Rust.

use crate::rig::{Kernel, Rig, ZEROS, clean};
use cust::prelude::*;
use polystair_gpu_probe::Device;
use std::collections::HashSet;

#[test]
fn divergent_loops_calls_tables_and_local_arrays() {
    let declarations = "__constant__ u16 table[4] = {3, 500, 7, 60000};
        struct Pair { u32 steps; f64 peak; };
        __device__ __noinline__ u32 next(u32 n) { return n % 2 ? 3 * n + 1 : n / 2; }
        __device__ __noinline__ Pair collatz(u32 n, u32 *tally) {
            Pair p = {0, 0};
            for (; n != 1; n = next(n)) { p.steps++; tally[n % 5]++; if (n > p.peak) p.peak = n; }
            return p;
        }";
    let body = "u32 tally[5] = {}; Pair p = collatz(ID + 1, tally); collatz(7, tally);
        g[ID] = p.steps + (u32)p.peak + tally[T % 5] * table[T % 4];";
    let (result, _) = Kernel::with(declarations, body).run((2, 50), ZEROS);
    let orbit = |n: u32| {
        let next = |&n: &u32| Some(if n % 2 == 1 { 3 * n + 1 } else { n / 2 });
        std::iter::successors(Some(n), next).take_while(|&n| n != 1)
    };
    for id in 0..100 {
        let tally = orbit(id + 1).chain(orbit(7)).filter(|n| n % 5 == id % 5).count() as u32;
        let own = orbit(id + 1).count() as u32 + orbit(id + 1).max().unwrap_or(0);
        assert_eq!(result[id as usize], own + tally * [3, 500, 7, 60000][id as usize % 50 % 4]);
    }
}

#[test]
fn static_dynamic_and_generic_shared_memory() {
    let body = "__shared__ u16 a[33]; __shared__ f64 b[32];
        a[T] = T; b[T] = 2 * T; s[T] = 3 * T; g[99 + T] = 4 * T; __syncthreads();
        u32 *either = T % 2 ? s : g + 99; g[T] = a[31 - T] + b[31 - T] + either[31 - T];";
    let expected: Vec<u32> = (0..32).map(|t| (31 - t) * (7 - t % 2)).collect();
    assert_eq!(clean((1, 32), body)[..32], expected);
}

#[test]
fn shuffles_and_votes() {
    type Twin = fn(u32) -> u32;
    let cases: [(&str, Twin); 12] = [
        ("__shfl_sync(ALL, T, T * 7)", |t| t / 32 * 32 + t * 7 % 32),
        ("__shfl_sync(ALL, T, 11, 8)", |t| t / 8 * 8 + 3),
        ("__shfl_xor_sync(ALL, T, 5)", |t| t ^ 5),
        ("__shfl_up_sync(ALL, T, 3, 16)", |t| if t % 16 < 3 { t } else { t - 3 }),
        ("__shfl_down_sync(ALL, T, 3, 16)", |t| if t % 16 > 12 { t } else { t + 3 }),
        ("__shfl_xor_sync(ALL, T * 1e9, 1) / 1e9", |t| t ^ 1),
        ("__ballot_sync(ALL, T % 4 == 1)", |_| 0x2222_2222),
        ("2 * __all_sync(ALL, T != 40) + __any_sync(ALL, T == 40)", |t| 2 - t / 32),
        ("T % 2 ? __activemask() : 0", |t| t % 2 * 0xaaaa_aaaa),
        ("__syncthreads_count(T % 3 == 0)", |_| 22),
        ("2 * __syncthreads_or(T == 63) + __syncthreads_or(T == 64)", |_| 2),
        ("2 * __syncthreads_and(T != 63) + __syncthreads_and(T != 64)", |_| 1),
    ];
    for (expression, twin) in cases {
        let (result, _) = Kernel::new(&format!("g[T] = {expression};")).run((1, 64), ZEROS);
        assert_eq!(result[..64], (0..64).map(twin).collect::<Vec<_>>(), "{expression}");
    }
}

#[test]
fn atomics() {
    let body = "atomicMax(g, ID); atomicMin((i32 *)g + 1, 5 - (i32)ID); atomicOr(g + 2, 1 << T % 8);
        atomicXor(g + 3, ID + 1); atomicInc(g + 4, 6); atomicDec(g + 5, 6); atomicAdd((f32 *)g + 6, 0.5f);
        atomicAdd((f64 *)(g + 8), 0.25); atomicAdd((u64 *)(g + 10), 1ull << 31);";
    let (single, double) = (40f32.to_bits(), (20f64.to_bits() >> 32) as u32);
    let expected = [79, -74i32 as u32, 255, 80, 3, 4, single, 0, 0, double, 0, 40];
    assert_eq!(clean((2, 40), body)[..12], expected);
}

#[test]
fn indices_in_three_dimensions() {
    let body = "u32 t = (threadIdx.z * blockDim.y + threadIdx.y) * blockDim.x + T;
        u32 b = (blockIdx.z * gridDim.y + blockIdx.y) * gridDim.x + B, lane;
        asm(\"mov.u32 %0, %%laneid;\" : \"=r\"(lane)); g[b * 60 + t] = lane + gridDim.z * blockDim.z;";
    let rig = Rig::new(Device::Orin, 0);
    let (module, buffer) =
        (Kernel::new(body).load().unwrap(), DeviceBuffer::from_slice(ZEROS).unwrap());
    let (k, stream) = (module.get_function("k").unwrap(), &rig.stream);
    // SAFETY: the kernel takes one pointer.
    unsafe { launch!(k<<<(2, 3, 4), (3, 4, 5), 0, stream>>>(buffer.as_device_ptr())) }.unwrap();
    let expected: Vec<u32> = (0..24 * 60).map(|id| id % 60 % 32 + 20).collect();
    assert_eq!(buffer.as_host_vec().unwrap()[..expected.len()], expected);
}

#[test]
fn the_seed_decides_the_order_of_warps_and_blocks() {
    let kernel = Kernel::new("if (T % 32 == 0) g[1 + atomicAdd(g, 1)] = ID / 32;");
    for shape in [(1, 256), (8, 32)] {
        let order = |seed| kernel.try_run(shape, &[0u32; 9], seed).unwrap().0;
        assert_eq!(order(3), order(3));
        assert!((0..10).map(order).collect::<HashSet<_>>().len() >= 9);
    }
}

#[test]
fn a_tiled_matrix_product() {
    let body = "f64 *a = (f64 *)g, *b = a + 1024, *c = b + 1024, sum = 0;
        __shared__ f64 x[8][8], y[8][8];
        u32 i = T / 8, j = T % 8, row = B / 4 * 8 + i, column = B % 4 * 8 + j;
        for (u32 t = 0; t < 32; t += 8) {
            x[i][j] = a[row * 32 + t + j]; y[i][j] = b[(t + i) * 32 + column]; __syncthreads();
            for (u32 l = 0; l < 8; l++) sum = fma(x[i][l], y[l][j], sum);
            __syncthreads();
        }
        c[row * 32 + column] = sum;";
    let mut random = fastrand::Rng::with_seed(1);
    let data: Vec<f64> = (0..3072).map(|_| random.f64() - 0.5).collect();
    let (result, _) = Kernel::new(body).run((16, 64), &data);
    for (at, &entry) in result[2048..].iter().enumerate() {
        let term =
            |sum, l: usize| data[at / 32 * 32 + l].mul_add(data[1024 + l * 32 + at % 32], sum);
        assert_eq!(entry, (0..32).fold(0.0, term));
    }
}
