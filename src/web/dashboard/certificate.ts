import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { dirname, join, resolve } from 'node:path';
import { editTextFile } from '../../base/edit-file.ts';
import { IrisError, messageOf } from '../../base/errors.ts';
import { tryLookup, tryOrLog } from '../../base/ignored.ts';
import { LIMITS } from '../../base/limits.ts';
import { expandHome } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import type { Config } from '../../config/types.ts';

export interface Certificate {
  cert: string;
  key: string;
  covers(name: string): boolean;
}

const DAY_MS = 86_400_000;
/** Some systems refuse a longer one. */
const VALID_DAYS = 397;

function certificateOf(cert: string, key: string): Certificate {
  const parsed = new X509Certificate(cert);
  if (!parsed.checkPrivateKey(createPrivateKey(key))) throw new Error('the key is not that of the certificate');
  const covers = (name: string): boolean =>
    !!tryOrLog("checking the certificate's names", () => (isIP(name) ? parsed.checkIP(name) : parsed.checkHost(name)));
  return { cert, key, covers };
}

function given({ dashboard, file }: Config): Certificate {
  const read = (path = ''): string => {
    const whole = resolve(dirname(file), expandHome(path));
    const text = readTextFile(whole, LIMITS.configBytes)?.text;
    if (text === undefined) throw new Error(`there is no file ${whole}`);
    return text;
  };
  try {
    return certificateOf(read(dashboard.certPath), read(dashboard.keyPath));
  } catch (error) {
    const hint =
      'Give certPath and keyPath as PEM files with no passphrase, or remove them and set selfsigned to true.';
    throw new IrisError('config_invalid', `The dashboard's certificate cannot be used: ${messageOf(error)}.`, hint);
  }
}

/** It is kept, so that a browser's exception for it holds, until it is about to expire or lacks one of `needed`. */
async function selfSigned(folder: string, needed: string[], wanted: string[]): Promise<Certificate> {
  const file = join(folder, 'selfsigned.pem');
  const old = tryLookup('reading the self-signed certificate', () => readFileSync(file, 'utf8')) ?? '';
  const kept = tryOrLog('parsing the self-signed certificate', () => certificateOf(old, old));
  if (kept && needed.every(kept.covers) && Date.parse(new X509Certificate(old).validTo) > Date.now() + DAY_MS) {
    return kept;
  }
  const altNames = [...new Set([...needed, ...wanted])].map((name) =>
    isIP(name) ? { type: 7 as const, ip: name } : { type: 2 as const, value: name },
  );
  const made = await (await import('selfsigned')).default.generate([{ name: 'commonName', value: 'Iris dashboard' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    notAfterDate: new Date(Date.now() + VALID_DAYS * DAY_MS),
    extensions: [
      { name: 'subjectAltName', altNames },
      { name: 'extKeyUsage', serverAuth: true },
    ],
  });
  await editTextFile(file, LIMITS.configBytes, () => `${made.cert}\n${made.private}`);
  return certificateOf(made.cert, made.private);
}

export const loadCertificate = async (
  config: Config,
  folder: string,
  needed: string[],
  wanted: string[],
): Promise<Certificate> => (config.dashboard.certPath ? given(config) : selfSigned(folder, needed, wanted));
