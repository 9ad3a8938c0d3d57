#!/bin/sh
# Runs a command with only loopback and a /dev/shm of its own (Fast DDS talks through both), so that
# it can neither see nor steer a robot. The process namespace ends whatever the command leaves.
exec unshare --map-root-user --net --mount --pid --fork --kill-child sh -ec '
    ip link set lo up
    mount -t tmpfs tmpfs /dev/shm
    "$@"
' isolated "$@"
