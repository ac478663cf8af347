/* void lpel_switch(void **save, void *resume)
 *
 * Pushes what the calling convention says a callee must keep, stores the stack pointer in *save,
 * and pops the same from `resume`. fiber.c builds the first frame of a new stack to match. */
#if defined(__x86_64__) && !defined(LPEL_UCONTEXT)

    .text
    .globl lpel_switch
    .hidden lpel_switch
    .type lpel_switch, @function
lpel_switch:
    pushq %rbp
    pushq %rbx
    pushq %r12
    pushq %r13
    pushq %r14
    pushq %r15
    subq $8, %rsp
    stmxcsr (%rsp)
    fnstcw 4(%rsp)
    movq %rsp, (%rdi)
    movq %rsi, %rsp
    ldmxcsr (%rsp)
    fldcw 4(%rsp)
    addq $8, %rsp
    popq %r15
    popq %r14
    popq %r13
    popq %r12
    popq %rbx
    popq %rbp
    ret
    .size lpel_switch, . - lpel_switch

/* The first return address of a stack: calls r13 with r12. Debuggers stop unwinding here. */
    .globl lpel_launch
    .hidden lpel_launch
    .type lpel_launch, @function
lpel_launch:
    .cfi_startproc
    .cfi_undefined rip
    movq %r12, %rdi
    callq *%r13
    ud2
    .cfi_endproc
    .size lpel_launch, . - lpel_launch

#elif defined(__aarch64__) && !defined(LPEL_UCONTEXT)

    .text
    .globl lpel_switch
    .hidden lpel_switch
    .type lpel_switch, %function
lpel_switch:
    sub sp, sp, #176
    stp x19, x20, [sp, #0]
    stp x21, x22, [sp, #16]
    stp x23, x24, [sp, #32]
    stp x25, x26, [sp, #48]
    stp x27, x28, [sp, #64]
    stp x29, x30, [sp, #80]
    stp d8, d9, [sp, #96]
    stp d10, d11, [sp, #112]
    stp d12, d13, [sp, #128]
    stp d14, d15, [sp, #144]
    mrs x9, fpcr
    str x9, [sp, #160]
    mov x10, sp
    str x10, [x0]
    mov sp, x1
    ldr x10, [sp, #160]
    cmp x9, x10
    b.eq 1f /* writing FPCR stalls the pipeline */
    msr fpcr, x10
1:  ldp x19, x20, [sp, #0]
    ldp x21, x22, [sp, #16]
    ldp x23, x24, [sp, #32]
    ldp x25, x26, [sp, #48]
    ldp x27, x28, [sp, #64]
    ldp x29, x30, [sp, #80]
    ldp d8, d9, [sp, #96]
    ldp d10, d11, [sp, #112]
    ldp d12, d13, [sp, #128]
    ldp d14, d15, [sp, #144]
    add sp, sp, #176
    ret
    .size lpel_switch, . - lpel_switch

/* The first return address of a stack: calls x20 with x19. Debuggers stop unwinding here. */
    .globl lpel_launch
    .hidden lpel_launch
    .type lpel_launch, %function
lpel_launch:
    .cfi_startproc
    .cfi_undefined x30
    mov x0, x19
    blr x20
    brk #0
    .cfi_endproc
    .size lpel_launch, . - lpel_launch

#endif

    .section .note.GNU-stack, "", %progbits
