// The little HTTP that the fake Claude Code needs. `fetch` and the MCP SDK each take longer to load than the whole program.
import { request } from 'node:http';
import { createInterface } from 'node:readline';

/** Resolves with the response as soon as its headers have arrived. */
export function postJson(url, headers, body, signal) {
  const options = { method: 'POST', headers: { 'content-type': 'application/json', ...headers }, agent: false, signal };
  return new Promise((resolve, reject) => {
    request(url, options, resolve).on('error', reject).end(JSON.stringify(body));
  });
}

/** Yields the JSON data of each server-sent event. */
export async function* eventsOf(response) {
  for await (const line of createInterface({ input: response })) {
    if (line.startsWith('data: {')) yield JSON.parse(line.slice('data: '.length));
  }
}
