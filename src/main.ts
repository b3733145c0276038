// The entry point of `iris`. The modes that must start fast (`mcp`, `--version`) or that have no terminal (`__…`) are
// dispatched here, so that they do not load the command-line interface.
import { basename } from 'node:path';

const args = process.argv.slice(2);
const [command, ...commandArgs] = args;
const soleArgument = args.length === 1 ? command : undefined;
// Iris MCP 0.3 was registered in clients as a bare `iris-mcp`.
const launchedAsServer = args.length === 0 && basename(process.argv[1] ?? '') === 'iris-mcp' && !process.stdin.isTTY;

if (soleArgument === 'mcp' || launchedAsServer) {
  const { runPipe } = await import('./link/pipe.ts');
  await runPipe();
} else if (soleArgument === '--version') {
  const { release } = await import('./base/release.ts');
  process.stdout.write(`${release.version}\n`);
} else if (command === '__hub') {
  const { runInBackground } = await import('./hub/start.ts');
  const [port] = commandArgs;
  await runInBackground(port === undefined ? undefined : Number(port));
} else if (command === '__complete') {
  const { complete } = await import('./cli/complete.ts');
  await complete(commandArgs);
} else if (command === '__lifeline') {
  // The lifeline is the wrapper process that kills an agent when the hub's pipe to its stdin closes.
  const { runLifeline: holdLifeline } = await import('./hosts/windows-lifeline.ts');
  holdLifeline(commandArgs);
} else {
  const { runCli } = await import('./cli/program.ts');
  await runCli(args);
}
