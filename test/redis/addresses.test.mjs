import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { describe, test } from 'node:test';
import { inspect } from 'node:util';
import { RedisStore } from 'runcache-ts/redis';
import { RELEASES, storeWith } from './drivers.mjs';
import { startSingle } from './servers.mjs';
import { backendOn, deployed, DRIVERS, newPrefix, onMasters, put } from './support.mjs';

const RAW_PASSWORDS = [
  ...['qz/7k+w=', '/ab', '12/3', 'a#b', '#ab', '12#ab', 'a?b', '?ab', '12?ab', 'a@b', 'p@ss/word'],
  ...['p@ss#word', 'p@ss?word', '100%', 'a%zz', '%ff', 'a%41/b', 'a:b', 'a b', 'a\\b[c]', 'é/"'],
];

describe('an address as people paste it', () => {
  const redis = deployed(startSingle);

  /** Writes through a URL, and checks that the entry is in the right database. */
  async function reaches(t, Store, url, db = 0) {
    const prefix = newPrefix();
    const backend = backendOn(t, { url, prefix, connectTimeout: 5000 }, Store);
    await backend.apply('a', put()).catch((error) => assert.fail(`${inspect(url)}: ${error}`));
    await backend.close();
    const direct = redis.connect(DRIVERS['ioredis 5'], { db });
    assert.equal(await direct.exists(`${prefix}:{a}`), 1, inspect(url));
  }

  for (const release of RELEASES) {
    test(`works on ${release.name}`, async (t) => {
      const { url, port } = redis;
      const server = url.slice('redis://'.length);
      const urls = [
        [`  ${url}/1 `, 1],
        [`${url}/1\r\n`, 1],
        [`"${url}/2"`, 2],
        [` '${url}'\n`],
        [`REDIS://${server}`],
        [`${url}/`],
        [`${url}/3/`, 3],
        [`redis://[::ffff:127.0.0.1]:${port}/4?family=6`, 4],
        [`${url}?family=4&connectTimeout=5000&commandTimeout=5000&keepAlive=1000&protocol=2`],
        [`${url}/5?connectionName=me@work&ssl_cert_reqs=none`, 5],
        [`${url}#me@work`],
      ];
      await Promise.all(urls.map(([text, db]) => reaches(t, storeWith(release), text, db)));
    });

    test(`gives ${release.name} its password, encoded or not`, async (t) => {
      const passwords = RAW_PASSWORDS.flatMap((raw) => [
        [raw, raw],
        [raw, encodeURIComponent(raw)],
      ]);
      const logIn = async ([password, written]) => {
        const user = `u${newPrefix()}`;
        // ACL SETUSER takes a password with a space only as its hash.
        const hash = createHash('sha256').update(password).digest('hex');
        await onMasters(redis, 'acl', 'setuser', user, 'on', `#${hash}`, '~*', '&*', '+@all');
        const url = `${redis.url.replace('//', () => `//${user}:${written}@`)}/1`;
        await reaches(t, storeWith(release), url, 1);
      };
      await Promise.all(passwords.map(logIn));
    });
  }

  test('may have a password and no user', async (t) => {
    const locked = await startSingle();
    t.after(() => locked.stop());
    await onMasters(locked, 'config', 'set', 'requirepass', 'qz/7k+w=');
    const url = locked.url.replace('//', '//:qz/7k+w=@');
    for (const release of RELEASES) {
      const backend = backendOn(t, { url, connectTimeout: 5000 }, storeWith(release));
      assert.equal((await backend.apply('a', put())).applied, true);
    }
  });

  test('is otherwise refused at once, with the cause and without the password', () => {
    for (const [url, cause] of [
      [' \n', /is empty/],
      [new URL('redis://:secret@127.0.0.1'), /not text/],
      ['127.0.0.1:6379', /does not begin with either/],
      ['default:secret@127.0.0.1:6379', /does not begin with either/],
      ['secret://127.0.0.1', /does not begin with either/],
      ['redis-cli --tls -u redis://:secret@127.0.0.1', /command line.*rediss:\/\//],
      ['REDIS_URL="redis://:secret@127.0.0.1"', /variable's name/],
      ['https://:secret@127.0.0.1', /REST API/],
      ['unix:///secret.sock', /socket path/],
      ['redis://:secret@::1:6379', /brackets/],
      ['redis://:secret@127.0.0.1:1,127.0.0.1:2', /several hosts/],
      ['redis://:secret@', /no host/],
      ['redis://:secret@my host', /host is not/],
      ['redis://:secret@127.0.0.1:65536', /port/],
      ['redis://:secret@127.0.0.1:0', /port/],
      ['redis://:sec/ret@127.0.0.1:port', /port/],
      ['redis://default:secret', /port/],
      ['redis://:secret@127.0.0.1/cache', /database number/],
      ['redis://:secret@127.0.0.1/-1', /database number/],
      ['redis://:sec/ret@127.0.0.1?name=me@127.0.0.2', /encodeURIComponent/],
      ['redis://127.0.0.1:99999?password=secret@127.0.0.2', /encodeURIComponent/],
    ]) {
      assert.throws(
        () => new RedisStore({ url }),
        (error) => {
          assert.equal(error.code, 'INVALID_ARGUMENT');
          assert.match(error.message, cause);
          assert.doesNotMatch(inspect(error), /sec\/?ret/);
          return true;
        },
        String(url),
      );
    }
  });
});

describe('a span as text', () => {
  const redis = deployed(startSingle);

  test('means what its number does', async (t) => {
    const backend = backendOn(t, { url: redis.url, maxStaleness: '60000', connectTimeout: '5000' });
    await backend.catchUp();
    const left = backend.told.until - Date.now();
    assert.ok(left > 50_000 && left <= 60_000);
    for (const maxStaleness of ['', '0', 'soon', null])
      assert.throws(() => new RedisStore({ url: redis.url, maxStaleness }), /`maxStaleness`/);
  });
});
