//! Errors, the device and contexts.

use super::{Out, unsupported};
use crate::device::MEMORY;
use crate::machine::{CURRENT, current, new_handle};
use crate::status::{Error, Result, describe, require};
use std::ffi::c_char;

/// Takes the top off the thread's stack of contexts if asked to, and adds one unless it is null.
fn change_current(pop: bool, push: usize) {
    // The stack is gone if the thread is ending, and then nothing is current.
    let _ = CURRENT.try_with(|stack| {
        let mut stack = stack.borrow_mut();
        stack.pop_if(|_| pop);
        stack.extend((push != 0).then_some(push));
    });
}

calls! {
    machine;

    fn cuGetErrorName(number: u32, name: Out<*const c_char>) {
        name.set(describe(number).ok_or(Error::InvalidValue)?[0].as_ptr())
    }

    fn cuGetErrorString(number: u32, text: Out<*const c_char>) {
        text.set(describe(number).ok_or(Error::InvalidValue)?[1].as_ptr())
    }

    fn cuInit(flags: u32) {
        require(flags == 0, Error::InvalidValue)?;
        machine.initialised = machine.limits.is_some();
        require(machine.initialised, Error::NoDevice)
    }

    fn cuDriverGetVersion(version: Out<i32>) {
        version.set(machine.limits.map_or(11040, |limits| limits.driver))
    }

    fn cuDeviceGetCount(count: Out<i32>) {
        machine.device(0).and_then(|_| count.set(1))
    }

    fn cuDeviceGet(device: Out<i32>, ordinal: i32) {
        machine.device(ordinal).and_then(|_| device.set(ordinal))
    }

    fn cuDeviceGetName(name: *mut u8, capacity: i32, device: i32) {
        let text = machine.device(device)?.name;
        require(!name.is_null() && capacity > 0, Error::InvalidValue)?;
        let length = text.len().min(capacity as usize - 1);
        // SAFETY: the caller gives `capacity` bytes, and `length` is less.
        unsafe {
            name.copy_from(text.as_ptr(), length);
            name.add(length).write(0);
        }
        Ok(())
    }

    fn cuDeviceTotalMem_v2(bytes: Out<usize>, device: i32) {
        machine.device(device).and_then(|_| bytes.set(MEMORY))
    }

    fn cuDeviceGetAttribute(value: Out<u32>, number: u32, device: i32) {
        let known = machine.device(device)?.attribute(number);
        value.set(known.ok_or_else(|| unsupported(format!("device attribute {number}")))?)
    }

    fn cuDevicePrimaryCtxRetain(context: Out<usize>, device: i32) {
        machine.device(device)?;
        let (primary, holders) = machine.primary;
        context.set(primary)?;
        if !machine.contexts.contains_key(&primary) {
            machine.create_context(primary);
        }
        machine.primary.1 = holders + 1;
        Ok(())
    }

    fn cuDevicePrimaryCtxRelease_v2(device: i32) {
        machine.device(device)?;
        machine.primary.1 = machine.primary.1.checked_sub(1).ok_or(Error::InvalidContext)?;
        if machine.primary.1 == 0 {
            machine.destroy_context(machine.primary.0);
        }
        Ok(())
    }

    fn cuDevicePrimaryCtxReset_v2(device: i32) {
        machine.device(device).map(|_| machine.destroy_context(machine.primary.0))
    }

    /// The flags choose how the host waits, which makes no difference here.
    fn cuDevicePrimaryCtxSetFlags_v2(device: i32, _: u32) {
        machine.device(device).map(drop)
    }

    fn cuCtxCreate_v2(context: Out<usize>, _: u32, device: i32) {
        machine.device(device)?;
        let handle = new_handle();
        context.set(handle)?;
        machine.create_context(handle);
        change_current(false, handle);
        Ok(())
    }

    fn cuCtxDestroy_v2(context: usize) {
        let made = machine.contexts.contains_key(&context) && context != machine.primary.0;
        require(made, Error::InvalidContext)?;
        machine.destroy_context(context);
        change_current(current() == Some(context), 0);
        Ok(())
    }

    fn cuCtxGetCurrent(context: Out<usize>) {
        machine.device(0).and_then(|_| context.set(current().unwrap_or(0)))
    }

    fn cuCtxSetCurrent(context: usize) {
        machine.device(0)?;
        let known = [0, machine.primary.0].contains(&context) || machine.contexts.contains_key(&context);
        require(known, Error::InvalidContext).map(|()| change_current(true, context))
    }

    fn cuCtxPushCurrent_v2(context: usize) {
        require(machine.contexts.contains_key(&context), Error::InvalidContext)?;
        change_current(false, context);
        Ok(())
    }

    fn cuCtxPopCurrent_v2(context: Out<usize>) {
        // The caller need not ask for it.
        let _ = context.set(current().ok_or(Error::InvalidContext)?);
        change_current(true, 0);
        Ok(())
    }

    fn cuCtxGetDevice(device: Out<i32>) {
        machine.context().and_then(|_| device.set(0))
    }

    fn cuCtxSynchronize() {
        machine.synchronise(machine.context()?)
    }
}
