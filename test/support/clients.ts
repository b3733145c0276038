import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseJsonc } from 'jsonc-parser';
import { parse as parseToml } from 'smol-toml';
import { FAKE, irisTool } from './world.ts';

/** Where each client keeps its servers, under the home. */
export const SERVER_FILES = {
  claude: '.claude.json',
  codex: '.codex/config.toml',
  gemini: '.gemini/settings.json',
  opencode: '.config/opencode/opencode.json',
  droid: '.factory/mcp.json',
};

export const CLIENT_NAMES = Object.keys(SERVER_FILES);

export const fileOf = (world, client) => join(world.home, SERVER_FILES[client]);

export const read = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : undefined);

/** Puts a shell script on the world's PATH in place of a program. Each call is added to the file that it gives. */
export function standIn(world, name, body = '', path = join(world.root, 'bin', name)) {
  const calls = join(world.root, `${name}.calls`);
  rmSync(path, { force: true });
  chmodSync(world.write(path, `#!/bin/sh\necho "$*" >> '${calls}'\n${body}\n`), 0o755);
  return () => read(calls)?.split('\n').slice(0, -1) ?? [];
}

export const DROID_MODEL = 'custom:scripted-0';

/** The model's steps to ask a team, with the client's default wait. droid hides a server's tools until they are looked up. */
export function asking(client, toTeam, message) {
  if (client !== 'droid') return [irisTool('send_message', { toTeam, message })];
  const tool = 'iris___send_message';
  return [
    { call: { tool: 'ToolSearch', input: { query: `select:${tool}` } } },
    { call: { tool, input: { toTeam, message } } },
  ];
}

/** Iris's reply in what a client printed, on one line or on several. */
export const replyAmong = (text) => JSON.parse(text.slice(text.indexOf('{'), text.lastIndexOf('}') + 1));

export const SECTIONS = {
  claude: 'mcpServers',
  codex: 'mcp_servers',
  gemini: 'mcpServers',
  opencode: 'mcp',
  droid: 'mcpServers',
};

export function serversOf(world, client) {
  const bytes = readFileSync(fileOf(world, client));
  const text = new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8').decode(bytes);
  return (client === 'codex' ? parseToml(text) : parseJsonc(text))[SECTIONS[client]];
}

/** Keeps Iris from finding a copy of these agents that the machine itself has. */
export function lacking(world, ...names) {
  const absent = names.map((name) => [name, { command: [join(world.root, 'absent', name)] }]);
  world.configure({ agents: { fake: FAKE, ...Object.fromEntries(absent) } });
}
