"""The colours and images of the eyes, and what photos say of them."""
