//! Debugging at the source: failure reports, the debugger, listings, DWARF, and the editors' servers.

mod adapter;
mod changing;
mod commands;
mod failures;
mod format;
mod guide;
mod inspecting;
mod language_server;
mod listings;
mod native;
mod reverse;
mod subject;
mod terminal;
