//! Mutable global state for a runtime that has one thread.

use core::cell::UnsafeCell;

/// A static that may change. It has the layout of its contents, so that assembly can reach them.
#[repr(transparent)]
pub(super) struct Global<T>(UnsafeCell<T>);

// SAFETY: only the thread that runs the Tiger program enters the runtime.
unsafe impl<T> Sync for Global<T> {}

impl<T> Global<T> {
    pub(super) const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// # Safety
    /// No earlier borrow of this global is used again.
    #[allow(clippy::mut_from_ref)]
    pub(super) unsafe fn borrow(&self) -> &mut T {
        &mut *self.0.get()
    }
}

impl<T: Copy> Global<T> {
    pub(super) fn get(&self) -> T {
        // SAFETY: there is one thread, and a global that is copied in and out is never borrowed.
        unsafe { *self.0.get() }
    }

    pub(super) fn set(&self, value: T) {
        // SAFETY: as in `get`.
        unsafe { *self.0.get() = value }
    }
}
