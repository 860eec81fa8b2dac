import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

const run = ([program = '', ...words]: string[], script: string) =>
  promisify(execFile)(program, [...words, 'sh', '-ec', script], { env });

/** Makes namespaces with `command`, and returns a process in them. They end with the test, also if it is killed. */
async function holdNamespaces([program = '', ...words]: string[]) {
  const holder = spawn(program, [...words, 'sh', '-c', 'echo; read -r _'], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void holder.stdin.end());
  await Promise.race([
    once(holder.stdout, 'data'),
    once(holder, 'exit').then(() => Promise.reject(new Error('No namespace could be made'))),
  ]);
  return {
    pid: holder.pid,
    launcher: ['nsenter', `--target=${holder.pid}`, '--user', '--net', '--uts', '--preserve-credentials'],
    /** For root, who would lose its rights over the machine in the user namespace. */
    rootLauncher: ['nsenter', `--target=${holder.pid}`, '--net'],
  };
}

/** Hosts with a network namespace each, on one switch. No packet leaves it, and the machine's own network is not touched. */
export async function privateNetwork(names: string[]) {
  const hub = { address: '10.77.0.1', ...(await holdNamespaces(['unshare', '--map-root-user', '--net', '--uts'])) };
  await run(
    hub.launcher,
    `ip link set lo up; ip link add switch type bridge; ip address add ${hub.address}/24 dev switch; ip link set switch up`,
  );
  const hosts = names.map(async (name, at) => {
    const address = `10.77.0.${11 + at}`;
    const held = await holdNamespaces([...hub.launcher, 'unshare', '--net', '--uts']);
    await run(hub.launcher, `ip link add name ${name} up master switch type veth peer name eth0 netns ${held.pid}`);
    await run(
      held.launcher,
      `hostname ${name}; ip link set lo up; ip address add ${address}/24 dev eth0; ip link set eth0 up`,
    );
    return {
      ...held,
      name,
      address,
      /** Its packets vanish, and neither side is told. */
      cutOff: () => run(hub.launcher, `ip link set ${name} nomaster`),
      reconnect: () => run(hub.launcher, `ip link set ${name} master switch`),
    };
  });
  return { hub, hosts: await Promise.all(hosts) };
}
