//! `tierce_instance`, which is one of a store's instances. Only WebAssembly's stores have several.

use std::ffi::c_void;
use std::ptr::NonNull;

use tierce_vm::{InstanceId, Store, Wasi};

use crate::error::{Failure, Outcome, Status, catch_panic};
use crate::non_null;

/// A pointer of the host's, which only the host dereferences.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(crate) struct Env(*mut c_void);

// SAFETY: which threads may use it is the host's concern.
unsafe impl Send for Env {}
// SAFETY: as above.
unsafe impl Sync for Env {}

/// What the handles of one store share. It is reached only by pointer, because a host function uses it during a call.
struct Shared {
    /// There is none yet while the first instance's start function runs.
    owned: Option<tierce_vm::Instance<Data>>,
    /// The store of the thread on which the host last got control. Each guest thread has one of its own.
    store: Option<NonNull<Store<Data>>>,
    host: Env,
    /// One handle for each instance, so that a host function is given the pointer that C already has. Even a freed one
    /// stays, as its instance can still call the host.
    handles: Vec<Handle>,
    /// How many of them C has yet to free. The first counts from the outset, as its start function may make and free others.
    held: usize,
}

impl Shared {
    /// Gives up one of the handles that are held.
    ///
    /// # Safety
    /// Nothing uses that handle afterwards.
    unsafe fn release(shared: *mut Self) {
        // SAFETY: it is a box, which nothing uses after the last handle.
        unsafe {
            (*shared).held -= 1;
            if (*shared).held == 0 {
                drop(Box::from_raw(shared));
            }
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.owned = None;
        // SAFETY: each is a box, and nothing else frees it.
        self.handles.iter().for_each(|handle| drop(unsafe { Box::from_raw(handle.0) }));
    }
}

/// A store's data.
pub(crate) struct Data {
    shared: *mut Shared,
    pub(crate) wasi: Option<Wasi>,
}

// SAFETY: only a thread that has the store to itself follows the pointer.
unsafe impl Send for Data {}

struct Instance {
    shared: *mut Shared,
    id: InstanceId,
}

/// `tierce_instance *`: null or a live instance.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub(crate) struct Handle(*mut Instance);

impl Handle {
    pub(crate) const NULL: Self = Self(std::ptr::null_mut());

    /// The handle of a new store's first instance.
    pub(crate) fn first(
        host: Env,
        wasi: Option<Wasi>,
        instantiate: impl FnOnce(Data) -> Outcome<tierce_vm::Instance<Data>>,
    ) -> Outcome<Self> {
        let shared =
            Box::into_raw(Shared { owned: None, store: None, host, handles: Vec::new(), held: 1 }.into());
        // SAFETY: the box was just made, and a store never moves. After a failure the store is gone, with its pointer.
        unsafe {
            let owned = instantiate(Data { shared, wasi }).inspect_err(|_| {
                // C may still hold an instance that the start function has linked.
                (*shared).store = None;
                Shared::release(shared);
            })?;
            let mut store = NonNull::from(&mut **(*shared).owned.insert(owned));
            (*shared).store = Some(store);
            let id = store.as_ref().instance_id();
            Ok(Self::of(store.as_mut(), id))
        }
    }

    /// The handle of a new instance, which C must free.
    pub(crate) fn hold(store: &mut Store<Data>, id: InstanceId) -> Self {
        // SAFETY: it outlives the store, and no other thread runs while this one has a store.
        unsafe { (*store.data().shared).held += 1 };
        Self::of(store, id)
    }

    fn of(store: &mut Store<Data>, id: InstanceId) -> Self {
        let shared = store.data().shared;
        // SAFETY: as in `hold`. The handles live as long.
        unsafe {
            let handles = &mut (*shared).handles;
            handles.iter().copied().find(|handle| (*handle.0).id == id).unwrap_or_else(|| {
                let handle = Self(Box::into_raw(Instance { shared, id }.into()));
                handles.push(handle);
                handle
            })
        }
    }

    /// The handle for a host function that has been lent this store.
    pub(crate) fn lend(store: &mut Store<Data>) -> Self {
        let (handle, shared) = (Self::of(store, store.instance_id()), store.data().shared);
        // SAFETY: as in `hold`.
        unsafe { (*shared).store = Some(store.into()) };
        handle
    }

    /// Runs a function's body with this as the store's current instance.
    pub(crate) fn with(self, body: impl FnOnce(&mut Store<Data>) -> Outcome) -> Status {
        // SAFETY: this thread has the store to itself, both now and when the body has ended. An outer use of it
        // is waiting for a host function, to which it has lent this same store.
        unsafe {
            let Some(&Instance { shared, id }) = self.0.as_ref() else { return non_null::<()>(None).err() };
            let store = (*shared).store;
            let status = catch_panic(|| {
                let gone = || Failure::usage("the instance is linked with one that failed to start");
                store.ok_or_else(gone)?.as_mut().with_instance(id, |store| Ok(body(store)))?
            });
            (*shared).store = store;
            status
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn tierce_instance_data(instance: Handle) -> Env {
    // SAFETY: by the type's invariant.
    unsafe { instance.0.as_ref().map_or(Env(std::ptr::null_mut()), |instance| (*instance.shared).host) }
}

#[unsafe(no_mangle)]
extern "C" fn tierce_instance_free(instance: Handle) {
    // SAFETY: by the type's invariant. C frees each handle that it holds once.
    unsafe {
        let Some(&Instance { shared, .. }) = instance.0.as_ref() else { return };
        Shared::release(shared);
    }
}
