//! Checks a device certificate offline: `check_certificate CA CRL CERT`. Exits with 0 if it is good, and 1 if not.

use std::{env, error::Error, fs, path::PathBuf, process::ExitCode, time::SystemTime};

use vestibule_verify::{DeviceAuthorities, DeviceCertificate};

fn check() -> Result<DeviceCertificate, Box<dyn Error>> {
    let paths: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    let [authorities, lists, certificate] = paths.as_slice() else {
        return Err("Usage: check_certificate CA CRL CERT".into());
    };
    let read = |path: &PathBuf| fs::read(path).map_err(|error| format!("{}: {error}", path.display()));
    let authorities = DeviceAuthorities::from_pem(read(authorities)?, read(lists)?)?;
    Ok(authorities.verify(read(certificate)?, SystemTime::now())?)
}

fn main() -> ExitCode {
    match check() {
        Ok(DeviceCertificate { user, device, tenant, .. }) => {
            println!("user {user}\ndevice {device}");
            if let Some(tenant) = tenant {
                println!("tenant {tenant}");
            }
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
