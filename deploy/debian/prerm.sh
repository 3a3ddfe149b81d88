#!/bin/sh
# The data in /var/lib/vestibule stays, even after a purge.
set -e
if [ "$1" = remove ] && [ -d /run/systemd/system ]; then
    systemctl disable --now vestibule.service
fi
