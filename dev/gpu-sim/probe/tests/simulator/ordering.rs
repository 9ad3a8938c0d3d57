//! The race detector: what orders two accesses, and what does not.

use crate::rig::{clean, contrast, faulty};
use polystair_gpu_probe::Kind::Race;

/// Keeps the compiler from moving accesses, and orders nothing.
const NOTHING: &str = r#"asm volatile("" ::: "memory");"#;

#[test]
fn a_block_barrier_orders_all_three_hazards() {
    for memory in ["s", "g"] {
        let start = format!("u32 *p = {memory}; p[T] = 0; __syncthreads();");
        for hazard in [
            "p[T] = 1; @ g[64 + T] = p[T ^ 32];",
            "g[64 + T] = p[T ^ 32]; @ p[T] = 1;",
            "p[T] = 1; @ p[T ^ 32] = 2;",
        ] {
            let weak = [NOTHING, "__syncwarp();", "__threadfence();"];
            contrast(Race, (1, 64), &format!("{start} {hazard}"), "__syncthreads();", &weak);
        }
    }
}

#[test]
fn lanes_are_not_in_lockstep() {
    let body = "s[T] = T; @ g[T] = s[T ^ 8];";
    let weak =
        [NOTHING, "g[32 + T] = __shfl_xor_sync(ALL, T, 1);", "__syncwarp(0xff << (T & 24));"];
    contrast(Race, (1, 32), body, "__syncwarp();", &weak);
    clean((1, 32), &body.replace('@', "__syncwarp(0xffff << (T & 16));"));
    faulty(Race, (1, 2), "g[0] = 1;");
}

#[test]
fn one_unordered_reader_among_many_is_found() {
    let read = "u32 v = g[0]; g[1 + ID] = v;";
    // The writer has waited for every reader but those of another warp, or another block.
    let body = format!("{read} @ if (ID == 0) g[0] = 1;");
    contrast(Race, (1, 33), &body, "__syncthreads();", &["if (T < 32) __syncwarp();"]);
    contrast(Race, (2, 96), &body, "grid_barrier(g + 999, 1);", &["__syncthreads();"]);
    // Reads from before a warp barrier do not crowd out a later one.
    let again =
        format!("{read} __syncwarp(); if (T < 2) g[99 + T] = g[0]; @ if (T == 0) g[0] = 1;");
    contrast(Race, (1, 32), &again, "__syncwarp();", &[NOTHING]);
}

#[test]
fn accesses_of_different_sizes_race_only_where_they_overlap() {
    clean((1, 64), "((u8 *)g)[T] = T;");
    let body = "if (T == 0) ((u64 *)g)[1] = 1; else ((u8 *)g)[g[99] + @] = 2;";
    contrast(Race, (1, 2), body, "16", &["8", "15"]);
    let body = "if (T == 0) *(uint4 *)g = make_uint4(1, 2, 3, 4); else g[9] = g[g[99] + @];";
    contrast(Race, (1, 2), body, "4", &["3"]);
}

#[test]
fn atomics_race_with_plain_accesses_and_outside_their_scope() {
    assert_eq!(clean((3, 70), "atomicAdd(g, 1);")[0], 210);
    clean((1, 70), "atomicAdd_block(g, 1);");
    faulty(Race, (2, 1), "atomicAdd_block(g, 1);");
    faulty(Race, (1, 2), "if (T == 0) atomicAdd(g, 1); else g[1] = g[0];");
}

#[test]
fn an_atomic_does_not_hide_the_write_before_it() {
    let first = "if (T == 0) s[0] = 0; @ atomicAdd(s, 1);";
    contrast(Race, (1, 32), first, "__syncthreads();", &[NOTHING]);
    let last = "atomicAdd(g, 1); @ if (T == 31) g[1] = g[0];";
    contrast(Race, (1, 32), last, "__syncwarp();", &[NOTHING]);
}

#[test]
fn every_lane_of_a_broadcast_is_checked() {
    let body = "if (T == 0) s[0] = 1; if (@ >> T & 1) __syncwarp(@); __nanosleep(0); g[T] = s[0];";
    contrast(Race, (1, 32), body, "ALL", &["0xfffffdffu"]);
}

/// Block 0 sends `g[1]` to block 1 through the flag `g[0]`.
fn message(send: &str, receive: &str) -> String {
    format!("if (B == 0) {{ g[1] = 7; {send} }} else {{ {receive} g[2] = g[1]; }}")
}

#[test]
fn a_message_needs_both_a_release_and_an_acquire() {
    let (set, poll) = ("atomicExch(g, 1);", "while (!*(volatile u32 *)g);");
    let sends = ["release(g);".to_owned(), format!("__threadfence(); {set}")];
    let receives = ["while (!acquire(g));".to_owned(), format!("{poll} __threadfence();")];
    for (send, receive) in sends.iter().flat_map(|s| receives.iter().map(move |r| (s, r))) {
        assert_eq!(clean((2, 1), &message(send, receive))[2], 7);
    }
    for send in [set, &format!("{set} __threadfence();"), &format!("__threadfence_block(); {set}")]
    {
        faulty(Race, (2, 1), &message(send, &receives[0]));
    }
    for receive in
        [poll, &format!("__threadfence(); {poll}"), &format!("{poll} __threadfence_block();")]
    {
        faulty(Race, (2, 1), &message(&sends[0], &format!("{receive} {NOTHING}")));
    }
    // What is written after the fence is not released.
    faulty(
        Race,
        (2, 1),
        &message(&format!("__threadfence(); g[1] = 8; {NOTHING} {set}"), &receives[0]),
    );
}

#[test]
fn order_is_transitive() {
    let chain = "while (B && !acquire(g + B - 1)); g[99] += B; release(g + B);";
    assert_eq!(clean((9, 1), chain)[99], 36);
    let relay = "if (ID == 1) g[1] = 7; @ if (ID == 0) release(g);
        if (ID == 32) while (!acquire(g)); __syncwarp(); if (ID == 33) g[2] = g[1];";
    contrast(Race, (2, 32), relay, "__syncwarp();", &[NOTHING]);
}

#[test]
fn a_lock_orders_lanes_warps_and_blocks() {
    let body = "while (atomicCAS(g, 0, 1)); __threadfence(); g[1] += 1; @ atomicExch(g, 0);";
    assert_eq!(clean((2, 40), &body.replace('@', "__threadfence();"))[1], 80);
    faulty(Race, (2, 40), &body.replace('@', NOTHING));
}

#[test]
fn a_grid_barrier_needs_each_of_its_parts() {
    let parts = [
        "__syncthreads();",
        "if (T == 0) __threadfence();",
        "if (T == 0) { atomicAdd(g, 1); while (*(volatile u32 *)g < gridDim.x); }",
        "if (T == 0) __threadfence();",
        "__syncthreads();",
    ];
    let body = |parts: &[&str]| {
        format!("g[1 + ID] = ID; {} g[999 + ID] = g[1 + (ID + 64) % 192];", parts.concat())
    };
    assert_eq!(clean((3, 64), &body(&parts))[999..1002], [64, 65, 66]);
    for missing in 0..parts.len() {
        let mut parts = parts;
        parts[missing] = NOTHING;
        faulty(Race, (3, 64), &body(&parts));
    }
}

#[test]
fn a_grid_barrier_orders_only_what_it_separates() {
    let body = "u32 n = 0; for (u32 i = 0; i < 12; i++) {
        g[1 + ID] = i; grid_barrier(g, ++n); g[999 + ID] += g[1 + (ID + 64) % 192]; @ }";
    contrast(Race, (3, 64), body, "grid_barrier(g, ++n);", &["__syncthreads();"]);
}
