import Link from 'next/link';

export default function Home() {
  return (
    <ul>
      <li>
        <Link href="/products/lamp">A cached page</Link>
      </li>
      <li>
        <Link href="/live/lamp">A dynamic page with cached data</Link>
      </li>
      <li>
        <Link href="/hydrated">A hook that starts from the server’s value</Link>
      </li>
    </ul>
  );
}
