// The fake Claude Code's built-in tools. Each returns the text for the model, or throws it as an error.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

function killGroup(pid) {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

export const TOOLS = {
  /** As in the real CLI, the command gets its own process group, so it survives a SIGKILL of the agent. */
  async Bash({ command }, signal) {
    const child = spawn('bash', ['-c', command], { detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    const kill = () => killGroup(child.pid);
    signal.addEventListener('abort', kill);
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (chunk) => {
        output += chunk;
      });
    }
    const [code] = await once(child, 'close');
    signal.removeEventListener('abort', kill);
    if (code !== 0) throw new Error(`Exit code ${code}\n${output.trim()}`);
    return output.trim() || '(Bash completed with no output)';
  },

  Read({ file_path: file }) {
    const lines = readFileSync(file, 'utf8').split('\n');
    return lines.map((line, index) => `${index + 1}\t${line}`).join('\n');
  },

  Write({ file_path: file, content }) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content);
    return `File created successfully at: ${file}`;
  },

  Edit({ file_path: file, old_string: before, new_string: after }) {
    const parts = readFileSync(file, 'utf8').split(before);
    if (parts.length !== 2) throw new Error(`Found ${parts.length - 1} matches of the string to replace.`);
    writeFileSync(file, parts.join(after));
    return `The file ${file} has been updated successfully.`;
  },

  /** The host adds `answers` to the input when it approves the call. */
  AskUserQuestion({ answers = {} }) {
    const pairs = Object.entries(answers).map(([question, answer]) => `"${question}"="${answer}"`);
    return `User has answered your questions: ${pairs.join(', ')}.`;
  },
};
