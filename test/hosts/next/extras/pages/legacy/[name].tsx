import type { GetStaticProps } from 'next';

export const getStaticPaths = () => ({ paths: ['/legacy/shelf'], fallback: false });

export const getStaticProps: GetStaticProps = async ({ params }) => {
  const response = await fetch(`${process.env.PRICE_API}/${params!.name}`);
  return { props: { price: await response.text() } };
};

export default function Legacy({ price }: { price: string }) {
  return <p id="price">{price}</p>;
}
