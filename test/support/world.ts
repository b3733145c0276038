// A scratch machine for one test: a home, projects, a scripted model, and Iris's commands and MCP clients.

import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { stringify } from 'yaml';
import { deferred } from '../../src/base/async.ts';
import { compact } from '../../src/base/json.ts';
import { locatePaths } from '../../src/base/paths.ts';
import { findPinnedClaude } from '../../src/cli/demo/find-claude.ts';
import { currentTurn } from '../../src/cli/demo/model.ts';
import { tryConnect } from '../../src/link/connect.ts';
import { sendControl, sendRequest } from '../../src/link/request.ts';
import { startModel } from './models/server.ts';
import { installAgent } from './other-agents.ts';
import { processesWith } from './processes.ts';
import { scriptTurn } from './script.ts';

export { NODE_24 } from './other-agents.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const IRIS = join(ROOT, 'bin/iris.js');
export const FAKE = { protocol: 'claude', command: [process.execPath, join(ROOT, 'test/support/fake-agent.js')] };
export const FAKE_CLAUDE = join(ROOT, 'test/support/fake-claude/main.js');

const ERAS = { modern: { pin: '2026-07-28' }, legacy: 'legacy' };
const DECISION_COMMANDS = { allow: 'approve', deny: 'deny' };

/** The SDK asks a second, throwaway process for the protocol's version, unless its transport is a subclass. */
class SingleProcessTransport extends StdioClientTransport {}

export const bash = (command) => ({ call: { tool: 'Bash', input: { command } } });

export const irisTool = (tool, input = {}) => ({ call: { tool: `mcp__iris__${tool}`, input } });

/** The model asks another team. */
export const send = (toTeam, message, options) => irisTool('send_message', { toTeam, message, timeout: 0, ...options });

/** The reply that an agent got from Iris, out of the scripted model's echo of it. */
export const replyIn = (text) => JSON.parse(text.slice(text.indexOf('{')).split('\n')[0]);

/** A step that depends on what Iris last replied. */
export const after = (step) => (request) => step(replyIn(currentTurn(request).results.at(-1)));

/** A step at which the model says "so far" and pauses until `open` is called. `reached` resolves when it gets there. */
export function gate(reply = {}) {
  const opened = deferred();
  const reached = deferred();
  const step = () => {
    reached.resolve();
    return { text: 'so far', ...reply, pause: opened.promise };
  };
  return { open: opened.resolve, reached: reached.promise, step };
}

export class World {
  root = realpathSync(mkdtempSync(join(tmpdir(), 'iris-')));
  home = join(this.root, 'home');
  irisHome = join(this.home, '.iris');
  configFile = join(this.irisHome, 'config.yaml');
  bin = this.project('bin');
  /** The remote hosts that the test has started. */
  sshHosts = [];
  web = this.project('web');
  backend = this.project('backend');
  /** How `iris` is run. */
  command = [process.execPath, IRIS];
  /** A test may set this to give the model's reply to a message that names no script. */
  otherwise = (_prompt, _request) => undefined;
  /** A test may set this to choose a script for a message, so that the message itself needs no `[script N]` marker. */
  scriptFor = (_prompt) => undefined;
  #scripts = [];
  #clients = [];
  #hasFakeClaude = false;

  /** `claude` is the program that goes on the PATH under that name: the pinned Claude Code, or FAKE_CLAUDE. */
  static async create({ claude = findPinnedClaude() } = {}) {
    if (!claude) throw new Error('The pinned Claude Code is not installed. Run `npm test`.');
    const world = new World();
    world.#hasFakeClaude = claude === FAKE_CLAUDE;
    world.model = await startModel((request) => world.#respond(request));
    const { bin } = world;
    symlinkSync(process.execPath, join(bin, 'node'));
    symlinkSync(claude, join(bin, 'claude'));
    const TMPDIR = world.project('tmp');
    world.env = {
      HOME: world.home,
      IRIS_HOME: world.irisHome,
      TMPDIR,
      PATH: `${bin}:/usr/bin:/bin`,
      ...world.model.env,
    };
    world.configure();
    return world;
  }

  /** Installs agents beside Claude Code: codex, gemini, opencode or droid. They follow the same scripts. */
  install(...agents) {
    return this.installOn(this, ...agents);
  }

  async installOn(machine, ...agents) {
    if (this.#hasFakeClaude && agents.some((agent) => agent !== 'claude')) {
      throw new Error('A test that installs a real agent cannot be a quick test: a fresh clone does not have them.');
    }
    for (const agent of agents) if (agent !== 'claude') installAgent(machine, agent, this.model.url);
  }

  project(name, files = {}) {
    const directory = join(this.root, name);
    mkdirSync(directory, { recursive: true });
    for (const [file, text] of Object.entries(files)) this.write(join(directory, file), text);
    return directory;
  }

  write(path, content) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
    return path;
  }

  /** Writes a config with the teams `web` and `backend`, and `fake`, whose agent is the fake one. */
  configure({ settings, backend, fake, teams, ...rest } = {}) {
    const all = {
      web: { path: this.web },
      backend: { path: this.backend, ...backend },
      fake: { path: this.project('fake'), agent: 'fake', ...fake },
      ...teams,
    };
    const config = {
      settings: { httpPort: 0, hotReloadConfig: true, ...settings },
      dashboard: { http: 0 },
      agents: { fake: FAKE },
      teams: all,
      ...rest,
    };
    this.write(this.configFile, stringify(config, { aliasDuplicateObjects: false }));
  }

  /** A message that makes the model take these steps, one per call. Then, or without steps, it echoes. */
  script(...steps) {
    return `[script ${this.#scripts.push(steps) - 1}]`;
  }

  #respond(request) {
    const { prompt, results } = scriptTurn(request);
    const message = this.scriptFor(prompt) ?? prompt.split('## Message\n').at(-1);
    const scriptNumber = /\[script (\d+)\]/.exec(message)?.[1];
    const step = this.#scripts[scriptNumber]?.[results.length];
    if (step) return typeof step === 'function' ? step(request) : step;
    const reply = results.length === 0 && this.otherwise(prompt, request);
    if (reply) return reply;
    return { text: results.length > 0 ? `tool said: ${results.at(-1)}` : `echo: ${prompt.slice(0, 500)}` };
  }

  /** The user's message in each model call so far. */
  get prompts() {
    return this.model.requests.map((request) => currentTurn(request).prompt);
  }

  /** The whole of the last request to the model, as JSON text. */
  get lastRequest() {
    return JSON.stringify(this.model.requests.at(-1));
  }

  run([program, ...args], { cwd = this.web, env, input = '' } = {}) {
    return new Promise((resolve) => {
      const options = { cwd, env: { ...this.env, ...env }, maxBuffer: 2 ** 28 };
      const child = execFile(program, args, options, (error, stdout, stderr) =>
        resolve({ code: error ? error.code : 0, stdout, stderr }),
      );
      child.stdin.on('error', () => {}).end(input);
    });
  }

  iris(args, options) {
    return this.run([...this.command, ...args], options);
  }

  async json(args, options) {
    return JSON.parse((await this.iris([...args, '--json'], options)).stdout);
  }

  status() {
    return this.json(['status']);
  }

  /** Decides a request as a person does, with `iris approve` or `iris deny`. */
  async decide({ requestId }, decision) {
    const { error } = await this.json([DECISION_COMMANDS[decision], requestId]);
    if (error) throw new Error(error.message);
  }

  /** A real MCP client, through `iris mcp` or over HTTP. */
  async connect({ cwd = this.web, era, http = false, env, name = 'test', dialog, command = this.command } = {}) {
    const capabilities = dialog ? { elicitation: { form: {} } } : {};
    const client = new Client(
      { name, version: '1' },
      { capabilities, versionNegotiation: { mode: ERAS[era ?? 'modern'] } },
    );
    if (dialog) {
      client.setRequestHandler('elicitation/create', ({ params }, { mcpReq }) => dialog(params, mcpReq.signal));
    }
    const PipeTransport = era ? StdioClientTransport : SingleProcessTransport;
    const transport = http
      ? await this.#httpTransport(http)
      : new PipeTransport({
          command: command[0],
          args: [...command.slice(1), 'mcp'],
          cwd,
          env: { ...this.env, ...env },
        });
    this.#clients.push(client);
    await client.connect(transport);
    // Hundreds of calls may wait for the pipe to drain.
    transport._process?.stdin.setMaxListeners(0);
    const call = async (tool, args = {}, options = {}) => {
      const result = await client.callTool({ name: tool, arguments: args }, { timeout: 600_000, ...options });
      return { ...JSON.parse(result.content[0].text), ...(result.isError && { isError: true }) };
    };
    const ask = (message, args) => call('send_message', { toTeam: 'backend', message, timeout: 0, ...args });
    return {
      client,
      transport,
      call,
      ask,
      post: (message, args) => ask(message, { timeout: -1, ...args }),
      fake: (steps, args) => ask(JSON.stringify(steps), { toTeam: 'fake', ...args }),
      result: ({ jobId }, timeout = 0) => call('job_result', { jobId, timeout }),
    };
  }

  async #httpTransport({ url, headers }) {
    if (url) return new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } });
    await this.iris(['teams']);
    const { hub } = await this.status();
    const { token } = await this.json(['token']);
    return this.#httpTransport({ url: hub.mcpUrl, headers: { Authorization: `Bearer ${token}` } });
  }

  /** The MCP config file of the one running agent, with the hub's URL and the credentials in it. */
  agentCredentials() {
    const { command } = this.agentProcesses().find((process) => /^\S*claude -p/.test(process.command));
    const file = /--mcp-config (\S+)/.exec(command)[1];
    return { file, ...JSON.parse(readFileSync(file, 'utf8')).mcpServers.iris };
  }

  /** Whether the backend's agent has made this file. */
  wrote(name, directory = this.backend) {
    return existsSync(join(directory, name));
  }

  /** Waits for a request to be open, and gives the oldest. */
  async request() {
    for (; ; await sleep(100)) {
      const [request] = (await this.call('list_requests'))?.requests ?? [];
      if (request) return compact(request);
    }
  }

  /** Calls an operation on the hub's socket, for polling and for checks. It starts no hub, and returns nothing if none runs. */
  async call(operation, input = {}) {
    const link = await tryConnect(locatePaths(this.env), { kind: 'cli', directory: this.web, insideAgent: false });
    return link && sendRequest(link, { operation, input });
  }

  /** One turn of Claude Code, as a person would run it. */
  async claude(prompt, { cwd = this.web, args = [] } = {}) {
    const command = [
      join(this.bin, 'claude'),
      '-p',
      '--output-format',
      'json',
      '--permission-mode',
      'default',
      '--allowedTools',
      'mcp__iris',
    ];
    return JSON.parse((await this.run([...command, ...args], { cwd, input: prompt })).stdout);
  }

  /** Every process that has one of this world's homes, and so descends from this test. */
  processes() {
    return processesWith(...[this, ...this.sshHosts].map(({ home }) => `HOME=${home}`));
  }

  /** The processes that belong to an agent which the hub started. */
  agentProcesses() {
    return this.processes().filter(
      ({ environment, command }) => environment.includes('IRIS_PROCESS=') || command.includes('iris-pid'),
    );
  }

  disconnect() {
    return Promise.allSettled(this.#clients.map((client) => client.close()));
  }

  /** Waits some seconds for every process to exit, and returns those that have not. */
  async leftoverProcesses() {
    for (let tries = 0; tries < 100 && this.processes().length > 0; tries++) await sleep(50);
    return this.processes();
  }

  /** Stops everything. Returns the commands of the processes that outlived the hub and its clients, which is always a bug. */
  async close() {
    await this.disconnect();
    await sendControl(locatePaths(this.env), 'stop').catch(() => undefined);
    for (const host of this.sshHosts) host.close();
    const leftover = await this.leftoverProcesses();
    for (const { pid } of leftover) process.kill(pid, 'SIGKILL');
    this.model.close();
    rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
    return leftover.map(({ command }) => command);
  }
}
