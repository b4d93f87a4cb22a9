//! GF(2^8) with the polynomial 0x11D, as tables built at compile time. Addition is exclusive or.

/// `PRODUCTS[a][b]` is a times b.
pub(crate) static PRODUCTS: [[u8; 256]; 256] = {
    let mut products = [[0; 256]; 256];
    let mut a = 0;
    while a < 256 {
        let mut b = 1;
        while b < 256 {
            // Horner's rule: the product with b's higher bits is already known.
            products[a][b] = double(products[a][b / 2]) ^ (a * (b % 2)) as u8;
            b += 1;
        }
        a += 1;
    }
    products
};

/// Zero has no inverse, and maps to zero.
pub(crate) static INVERSES: [u8; 256] = {
    let mut inverses = [0; 256];
    // Two generates the field, so stepping up and down through its powers pairs every element.
    let (mut power, mut inverse) = (1, 1);
    while inverses[power as usize] == 0 {
        inverses[power as usize] = inverse;
        (power, inverse) = (double(power), halve(inverse));
    }
    inverses
};

const POLYNOMIAL: u16 = 0x11D;

const fn double(element: u8) -> u8 {
    let element = element as u16;
    ((element << 1) ^ ((element >> 7) * POLYNOMIAL)) as u8
}

const fn halve(element: u8) -> u8 {
    let element = element as u16;
    ((element ^ ((element & 1) * POLYNOMIAL)) >> 1) as u8
}
