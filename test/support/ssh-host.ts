// Another machine, as far as one can be had on loopback: a real sshd with its own keys, home and agents.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import which from 'which';
import { findPinnedClaude } from '../../src/cli/demo/find-claude.ts';
import { processesWith } from './processes.ts';

export const SSHD = '/usr/sbin/sshd';

export function newKey(file, passphrase = '') {
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', passphrase, '-C', '', '-f', file]);
  return readFileSync(`${file}.pub`, 'utf8');
}

/** ssh finds its config through the account, not through HOME, so the world's `ssh` names the world's own. */
function sshFolder(world) {
  const folder = join(world.home, '.ssh');
  if (existsSync(folder)) return folder;
  const settings = [
    ...[`Include ${folder}/hosts`, 'Host *', 'HostName 127.0.0.1', `IdentityFile ${folder}/key`, 'IdentityAgent none'],
    ...[
      `UserKnownHostsFile ${folder}/known_hosts`,
      'GlobalKnownHostsFile /dev/null',
      'KexAlgorithms curve25519-sha256',
    ],
  ];
  world.write(join(folder, 'config'), `${settings.join('\n')}\n`);
  newKey(join(folder, 'key'));
  const wrapper = `#!/bin/sh\nexec ${which.sync('ssh')} -F ${folder}/config "$@"\n`;
  chmodSync(world.write(join(world.root, 'bin/ssh'), wrapper), 0o755);
  return folder;
}

export class SshHost {
  /** How many connections it has had. */
  handshakes = 0;
  #links = new Set();

  /** `name` is its alias in the SSH config. Without `relay`, sshd has the socket itself, and cannot be made silent. */
  static async start(world, { name = 'far', sshd = [], agents = [], known = true, relay = true } = {}) {
    const host = new SshHost();
    const root = world.project(name);
    const ssh = sshFolder(world);
    const [home, tmp, bin] = ['home', 'tmp', 'home/.local/bin'].map((folder) => world.project(`${name}/${folder}`));
    const env = { HOME: home, TMPDIR: tmp, PATH: '/usr/bin:/bin', ...world.model.env };
    Object.assign(host, {
      name,
      root,
      home,
      tmp,
      bin,
      env,
      write: world.write,
      app: world.project(`${name}/home/app`),
    });
    symlinkSync(process.execPath, join(bin, 'node'));
    symlinkSync(findPinnedClaude(), join(bin, 'claude'));
    await world.installOn(host, ...agents);

    const hostKey = newKey(join(root, 'host_key'));
    host.keys = world.write(join(root, 'authorized_keys'), readFileSync(join(ssh, 'key.pub')));
    const settings = [
      ...sshd,
      ...[
        `HostKey ${root}/host_key`,
        `AuthorizedKeysFile ${host.keys}`,
        'StrictModes no',
        'UsePAM no',
        'PermitUserRC no',
      ],
      `SetEnv ${Object.entries(env)
        .map(([key, value]) => `"${key}=${value}"`)
        .join(' ')}`,
    ];
    const config = world.write(join(root, 'sshd_config'), `${settings.join('\n')}\n`);
    if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });

    host.server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) => host.#serve(socket, config, relay));
    await once(host.server.listen(0, '127.0.0.1'), 'listening');
    host.port = host.server.address().port;
    host.login = `${userInfo().username}@${name}`;
    appendFileSync(join(ssh, 'hosts'), `Host ${name}\nPort ${host.port}\n`);
    if (known) appendFileSync(join(ssh, 'known_hosts'), `[127.0.0.1]:${host.port} ${hostKey}`);
    world.sshHosts.push(host);
    return host;
  }

  /** A team in `~/app`. */
  team(more) {
    return { remote: this.login, path: '~/app', ...more };
  }

  processes(text = '') {
    return processesWith(`HOME=${this.home}`).filter(({ command }) => command.includes(text));
  }

  /** What Iris has there at this moment. */
  files() {
    return readdirSync(this.tmp, { recursive: true }).filter((name) => name.startsWith('iris.'));
  }

  /** Both ends learn that the link is gone. */
  cut() {
    for (const { socket } of this.#links) socket.destroy();
  }

  /** Neither does. */
  silence() {
    for (const link of this.#links) {
      link.isSilent = true;
      link.socket.unpipe().resume();
      link.daemon.stdout.unpipe().resume();
    }
  }

  /** What is sent there arrives in bursts, as over a poor network. */
  stutter(ms) {
    for (const { daemon } of this.#links) {
      const burst = () => {
        daemon.stdin.uncork();
        daemon.stdin.cork();
      };
      const timer = setInterval(burst, ms);
      daemon.stdin.on('close', () => clearInterval(timer)).cork();
    }
  }

  close() {
    this.server.close();
    for (const { socket, daemon } of this.#links) {
      socket.destroy();
      daemon.stdin?.destroy();
    }
  }

  #serve(socket, config, relay) {
    this.handshakes++;
    const stdio = relay ? ['pipe', 'pipe', 'ignore'] : [socket, socket, 'ignore'];
    const daemon = spawn(SSHD, ['-i', '-e', '-f', config], { env: {}, stdio });
    const link = { socket, daemon };
    this.#links.add(link);
    if (!relay) return socket.destroy();
    socket.on('error', () => {}).on('close', () => link.isSilent || daemon.stdin.destroy());
    socket.pipe(daemon.stdin.on('error', () => {}));
    daemon.stdout.pipe(socket);
  }
}
