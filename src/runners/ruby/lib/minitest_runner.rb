# frozen_string_literal: true

require_relative 'exit_handlers'
require_relative 'failure'
require_relative 'part'
require_relative 'simple_cov'

module GorgonRuby
  # Calls `Minitest.run` once in a worker, so that options and plugins work as they do natively. Where it would
  # run all classes, it runs those of one file at a time.
  class MinitestRunner
    WRITES_A_REPORT = /junit|xml|html|json|::Ci/i

    Case = Struct.new(:test_case, :name)

    module Session
      def init_plugins(options)
        super
        Thread.current[:gorgon_minitest]&.choose_reporters(reporter.reporters)
      end

      # minitest 6 renamed it.
      %i[__run run_all_suites].each do |name|
        define_method(name) do |reporter, options|
          runner = Thread.current[:gorgon_minitest] or next super(reporter, options)
          runner.serve(options) { super(reporter, options) }
        end
      end
    end

    # Hides the tests of a class that belong to another file or part.
    module Narrowed
      def runnable_methods
        all = super
        Thread.current[:gorgon_minitest_names]&.[](self) || all
      end
    end

    def initialize(args, seed)
      given = args.join(' ')[/(?:\A| )(?:-s ?|--seed[= ])(\d+)/, 1] || ENV['SEED']
      @seed = (given || seed).to_i
      @args = given ? args : [*args, '--seed', seed.to_s]
      @exit_handlers = []
    end

    def loaded?
      defined?(::Minitest::Runnable)
    end

    def containers
      ::Minitest::Runnable.runnables
    end

    def leave_after_run_to_host
      after_run.clear
    end

    # Returns all tests, shuffled as minitest does it with this seed.
    def plan(loader)
      ::Minitest.seed = @seed if ::Minitest.respond_to?(:seed=)
      keys = containers.each_with_index.to_h
      shuffled = containers.shuffle(random: Random.new(@seed))
      @tests = shuffled.partition { |test_case| order_of(test_case) != :parallel }.flatten.flat_map do |test_case|
        whole = %i[alpha sorted].include?(order_of(test_case))
        names_of(test_case).map do |name|
          file = loader.file_of_method(test_case, name)
          key = [1, keys[test_case], name]
          SuiteTest.new(self, file, "#{test_case.name}##{name}", Case.new(test_case, name), key, 0, whole)
        end
      end
    end

    def session(report_problem, &work)
      @work = work
      @report_problem = report_problem
      ::Minitest.singleton_class.prepend(Session)
      Thread.current[:gorgon_minitest] = self
      passed = ::Minitest.run(@args.dup)
      report_problem.call("A minitest plugin's reporter failed the run.") unless passed || @failed
    rescue SystemExit
      raise if @run_classes

      raise GorgonError, "minitest refuses its arguments: #{@args.join(' ')}"
    ensure
      Thread.current[:gorgon_minitest] = nil
    end

    # Replaces the reporters that only print with Gorgon's. One that may fail the run stays.
    def choose_reporters(reporters)
      # minitest-reporters keeps its own inside one.
      inner = defined?(::Minitest::Reporters) ? ::Minitest::Reporters.reporters.to_a : []
      @writing = (reporters + inner).map { |reporter| reporter.class.name.to_s }.grep(WRITES_A_REPORT)
      reporters.select! do |reporter|
        decider = reporter.method(:passed?).owner if reporter.respond_to?(:passed?)
        ![nil, ::Minitest::AbstractReporter, ::Minitest::StatisticsReporter].include?(decider) ||
          ExitHandlers.own?(reporter.method(:report).source_location&.first)
      end
      reporters << own_reporter
    end

    def unrun_reporters
      @writing.to_a.map { |name| [name, "It needs all results in one process. Gorgon's --junit can replace it."] }
    end

    # The block is minitest's own way to run every class.
    def serve(options, &run_classes)
      # A test may call `Minitest.run` for its own ends.
      Thread.current[:gorgon_minitest] = nil
      @run_classes = run_classes
      check_filter(options[:include] || options[:filter])
      @work.call
    rescue Interrupt
      # minitest would report what it has as if that were all.
      raise SignalException, 'INT'
    end

    def run(cases, part, &on_test)
      @part = part
      @on_test = on_test
      @waiting = cases.group_by { |one| "#{one.test_case.name}##{one.name}" }
      names_by_class = cases.group_by(&:test_case).transform_values { |own| own.map(&:name) }
      ExitHandlers.collect(@exit_handlers) { narrowed_to(names_by_class, &@run_classes) }
      []
    rescue Interrupt
      ['minitest stopped before it had run the whole file.']
    end

    def shuffle
      { seed: @seed.to_s, args: ['--seed', @seed.to_s] }
    end

    def close
      run_overruled(@exit_handlers.pop) until @exit_handlers.empty?
      after_run.reject! { |block| SimpleCovData.report?(block) }
      after_run.pop.call until after_run.empty?
    end

    private

    # minitest sets the exit code after the handlers that its tests add, so none of them fails the run.
    def run_overruled(handler)
      handler.done = true
      handler.block.call
    rescue StandardError, ScriptError, SystemExit, ::Minitest::Assertion => e
      STDERR.puts Failure.of(e) unless e.is_a?(SystemExit)
    end

    def after_run
      ::Minitest.class_variable_get(:@@after_run)
    end

    def names_of(test_case)
      test_case.runnable_methods
    rescue NotImplementedError
      # An abstract class, which does not define the method, has no tests.
      []
    end

    # minitest 6 renamed it.
    def order_of(test_case)
      %i[run_order test_order].select { |name| test_case.respond_to?(name) }.first&.then { |name| test_case.send(name) }
    end

    # Since 5.21, minitest fails a run whose filter matches nothing.
    def check_filter(filter)
      return unless filter.is_a?(String) && ::Minitest.respond_to?(:empty_run!)

      pattern = filter[%r{/(.*)/}, 1]&.then { |source| Regexp.new(source) } || filter
      return if @tests.any? { |test| pattern === test.name || pattern === test.handle.name }

      @report_problem.call("minitest ran no test for the filter #{filter}.")
    end

    def narrowed_to(names_by_class)
      all = containers.dup
      names_by_class.each_key { |test_case| test_case.singleton_class.prepend(Narrowed) }
      # They are in the order of the whole suite's shuffle already.
      chosen = names_by_class.keys.tap { |list| list.define_singleton_method(:shuffle) { |*| to_a.dup } }
      Thread.current[:gorgon_minitest_names] = names_by_class
      ::Minitest::Runnable.class_variable_set(:@@runnables, chosen)
      yield
      await_threads if names_by_class.keys.any? { |test_case| order_of(test_case) == :parallel }
    ensure
      Thread.current[:gorgon_minitest_names] = nil
      ::Minitest::Runnable.class_variable_set(:@@runnables, all)
    end

    def await_threads
      ::Minitest.parallel_executor.shutdown
      ::Minitest.parallel_executor.start
    end

    def own_reporter
      record = method(:record)
      ::Minitest::AbstractReporter.new.tap { |reporter| reporter.define_singleton_method(:record, &record) }
    end

    def record(result)
      test = describe(result)
      @failed ||= test[:status] == 'failed'
      @part.ran(@waiting[test[:name]]&.shift, result.time)
      @on_test.call(test)
    end

    def describe(result)
      # A skip stands, whatever the teardown then raises.
      faults = result.skipped? ? [] : result.failures.grep_v(::Minitest::Skip)
      status = result.skipped? ? 'skipped' : 'passed'
      {
        name: "#{result.respond_to?(:klass) ? result.klass : result.class}##{result.name}",
        status: faults.empty? ? status : 'failed',
        message: (faults.map { |fault| explain(fault) }.join("\n\n") unless faults.empty?),
        durationMs: (result.time.to_f * 1000).round
      }
    end

    def explain(fault)
      text = Failure.text(fault.message)
      fault.is_a?(::Minitest::UnexpectedError) ? text : "#{text}\n    #{JsonLine.utf8(fault.location)}"
    end
  end
end
