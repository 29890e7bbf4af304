//! The simulator's library and its command line.

mod command_line;
mod estimation;
mod logs;
mod new_and_header;
mod plot;
mod problem_files;
mod serial_port;
mod simulation;
mod solve_command;
