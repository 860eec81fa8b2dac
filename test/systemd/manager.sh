#!/bin/bash
# Runs a private systemd user manager and journal until stdin closes. It needs root, and touches nothing of the host's own:
# it has its own cgroup, and sees FOLDER as /run, with the checkout and node inside it.
# The site is under /srv, which only the unit's ReadWritePaths lets the service write to.
#   manager.sh FOLDER UID CHECKOUT NODE SITE
set -euo pipefail
folder=$1 uid=$2 checkout=$3 node=$4 site=$5

if [[ ${INSIDE:-} ]]; then
  for group in $CGROUPS; do echo $$ > "$group/cgroup.procs"; done
  mkdir -p "$folder"/{systemd/system,systemd/unit-root,checkout,home,user,units}
  touch "$folder/node"
  mount --bind "$checkout" "$folder/checkout"
  mount --bind "$node" "$folder/node"
  mount -t tmpfs -o mode=755 tmpfs /srv
  mkdir "/srv/my site 100%"
  mount --bind "$site" "/srv/my site 100%"
  mount --rbind "$folder" /run
  for file in passwd group; do cp /etc/$file /run/$file; done
  getent passwd "$uid" > /dev/null || echo "judge:x:$uid:$uid::/run/home:/bin/sh" >> /run/passwd
  getent group "$uid" > /dev/null || echo "judge:x:$uid:" >> /run/group
  echo 0123456789abcdef0123456789abcdef > /run/machine-id
  for file in passwd group machine-id; do [[ ! -e /etc/$file ]] || mount --bind /run/$file /etc/$file; done
  mount -t tmpfs tmpfs /var/log
  chown "$uid" /run/home /run/user
  chmod 700 /run/user

  # A journal with a namespace of its own reads no messages of the kernel.
  ln -s journal.test /run/systemd/journal
  RUNTIME_DIRECTORY=/run/systemd/journal.test /lib/systemd/systemd-journald test &
  until [[ -S /run/systemd/journal/stdout ]]; do sleep 0.05; done

  echo '[Unit]' > /run/units/empty.target
  for target in basic shutdown; do echo '[Unit]' > /run/units/$target.target; done
  echo $$ > /run/manager.pid
  exec setpriv --reuid "$uid" --regid "$uid" --clear-groups env -i HOME=/run/home XDG_RUNTIME_DIR=/run/user \
    SYSTEMD_UNIT_PATH=/run/root/etc/systemd/system:/run/units /lib/systemd/systemd --user --unit=empty.target --log-target=journal
fi

groups=()
while read -r _ mount type options _; do
  if [[ $type == cgroup2 ]]; then own=$(sed -n 's/^0:://p' /proc/self/cgroup)
  elif [[ $type == cgroup && $options == *name=systemd* ]]; then own=$(sed -n 's/^.*:name=systemd://p' /proc/self/cgroup)
  else continue; fi
  groups+=("$mount${own%/}/wq-test-$$")
done < /proc/mounts

clean_up() {
  # Everything in these cgroups was started here.
  for _ in {1..100}; do
    pids=$(find "${groups[@]}" -name cgroup.procs -exec cat {} +)
    [[ $pids ]] || break
    kill -KILL $pids 2> /dev/null || true
    sleep 0.05
  done
  find "${groups[@]}" -depth -type d -delete
  chown -R "$(stat -c %u "$folder")" "$folder"
  chmod -R u+rwX "$folder"
}
trap clean_up EXIT
mkdir "${groups[@]}"
chown -R "$uid" "${groups[@]}"
INSIDE=1 CGROUPS="${groups[*]}" unshare --mount --propagation private bash "$0" "$@" < /dev/null &
cat > /dev/null
