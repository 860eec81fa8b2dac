// Runs one `wecode` command after another, so that the code is loaded once. See cli.ts.
const [, , cli, endMark] = process.argv;
const baseEnv = { ...process.env };
const exit = process.exit;
let runs = 0;
let exitTimer;

/** A command calls this last. It ends the process only if the command has left something open. */
process.exit = (code) => {
  process.exitCode = code;
  exitTimer = setTimeout(exit, 100).unref();
};

/** A command has ended when its own process would: once nothing is left to wait for. */
function report() {
  // It has left something for the end of the process to clean up, or has taken over a signal.
  if (['exit', 'SIGTERM'].some((event) => process.listenerCount(event) > 0)) return;
  clearTimeout(exitTimer);
  for (const stream of [process.stdout, process.stderr])
    stream.removeAllListeners('error').write(`${endMark}${process.exitCode ?? 0}\n`);
  process.exitCode = undefined;
  process.channel.ref();
}

process.on('message', async ({ args, env }) => {
  for (const name of Object.keys(process.env)) if (!(name in baseEnv)) delete process.env[name];
  Object.assign(process.env, baseEnv, env);
  process.argv = [process.execPath, cli, ...args];
  process.channel.unref();
  process.once('beforeExit', report);
  await import(`${cli}?run=${runs++}`);
});
