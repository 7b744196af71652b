"""The bounded method with a store, in format 2. docs/store.md specifies it."""
