#!/bin/sh
set -e
[ "$1" = configure ] || exit 0

getent passwd vestibule >/dev/null || adduser --quiet --system --group --no-create-home --home /var/lib/vestibule vestibule
[ -d /var/lib/vestibule ] || install -d -o vestibule -g vestibule -m 700 /var/lib/vestibule
# The settings may come to hold secrets.
[ -n "$2" ] || { chgrp vestibule /etc/vestibule && chmod 750 /etc/vestibule; }

if [ -d /run/systemd/system ]; then
    systemctl daemon-reload
    systemctl try-restart vestibule.service
fi
