// Requests allocate on one thread and free on another, where glibc is slow and keeps what is freed.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    vestibule::run()
}
